name: rt-rule
doc: Enough of linux/fib_rules.h to add a rule. Its header and its attributes both have a field named table.
protocol: netlink-raw
uapi-header: linux/fib_rules.h
protonum: 0

definitions:
  - name: rule-header
    type: struct
    members:
      - { name: family, type: u8 }
      - { name: dst-len, type: u8 }
      - { name: src-len, type: u8 }
      - { name: tos, type: u8 }
      - { name: table, type: u8 }
      - { name: reserved, type: pad, len: 2 }
      - { name: action, type: u8, enum: action }
      - { name: flags, type: u32 }
  - name: action
    type: enum
    entries: [unspec, to-tbl, goto]

attribute-sets:
  - name: rule
    attributes:
      - { name: priority, value: 6, type: u32 }
      - { name: table, value: 15, type: u32 }

operations:
  enum-model: directional
  fixed-header: rule-header
  list:
    - name: newrule
      attribute-set: rule
      do:
        request: { value: 32, attributes: [priority, table] }
