-- Made-up rows. One of each table has no region, so that conditions meet NULL.
CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT, region TEXT, tier TEXT);
INSERT INTO customers VALUES
    (1, 'Alder', 'EMEA', 'gold'),
    (2, 'Birch', 'EMEA', 'silver'),
    (3, 'Cedar', 'EMEA', 'bronze'),
    (4, 'Dogwood', 'APAC', 'gold'),
    (5, 'Elm', 'APAC', 'silver'),
    (6, 'Fir', 'NA', 'gold'),
    (7, 'Ginkgo', 'NA', 'bronze'),
    (8, 'Hazel', NULL, 'silver');

CREATE TABLE orders (id INTEGER PRIMARY KEY, customer_id INTEGER, region TEXT, tier TEXT, amount INTEGER);
INSERT INTO orders
SELECT id, id, region, tier, id * 100 FROM customers;
