[% for name in secrets %]
          [= name =]: ${{ secrets.[= name =] }}
[% endfor %]
