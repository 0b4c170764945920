# A family that does not exist, with one of everything.
name: sample
protocol: genetlink-legacy
version: 3
definitions:
  - { name: label-size, type: const, value: 4 }
  - { name: colour, type: enum, value-start: 1, entries: [red, { name: blue, value: 5 }, green] }
  - { name: traits, type: flags, entries: [round, soft, { name: rare, value: 40 }] }
  - name: point
    type: struct
    members: [{ name: x, type: s16 }, { name: y, type: u16, byte-order: big-endian }]
  - name: head
    type: struct
    members:
      - { name: unit, type: u8 }
      - { name: pad, type: pad, len: 3 }
      - { name: label, type: string, len: label-size }
      - { name: origin, type: binary, struct: point }
attribute-sets:
  - name: thing
    attributes:
      - { name: unspec, type: unused, value: 0 }
      - { name: kind, type: string, doc: Chooses the */ detail. }
      - { name: unit, type: u32 }
      - { name: colour, type: u8, enum: colour }
      - { name: colours, type: u32, enum: colour, enum-as-flags: true }
      - { name: traits, type: u64, enum: traits }
      - { name: count, type: uint }
      - { name: offset, type: sint }
      - { name: port, type: u16, byte-order: big-endian }
      - { name: host, type: u32, byte-order: big-endian, display-hint: ipv4 }
      - { name: address, type: binary, display-hint: ipv4-or-v6 }
      - { name: mac, type: binary, display-hint: mac }
      - { name: uuid, type: binary, display-hint: uuid }
      - { name: blob, type: binary }
      - { name: where, type: binary, struct: point }
      - { name: samples, type: binary, sub-type: u16 }
      - { name: tags, type: string, multi-attr: true }
      - { name: switches, type: bitfield32, enum: traits }
      - { name: parts, type: indexed-array, sub-type: nest, nested-attributes: thing }
      - { name: rule, type: nest-type-value, type-value: [row, column], nested-attributes: summary }
      - { name: inner, type: nest, nested-attributes: inner }
      - { name: shiny, type: flag }
      - { name: pad, type: pad }
      - { name: private-key, type: binary }
      - { name: data, type: sub-message, sub-message: detail, selector: kind }
  - name: summary
    subset-of: thing
    attributes: [{ name: colour }, { name: blob, display-hint: mac }]
  - name: inner
    attributes:
      - { name: detail, type: sub-message, sub-message: detail, selector: kind }
sub-messages:
  - name: detail
    formats:
      - { value: dot, fixed-header: point }
      - { value: pin, fixed-header: point, attribute-set: summary }
      - { value: void }
operations:
  enum-model: directional
  list:
    - name: get
      attribute-set: thing
      do: &get
        request: { value: 4 }
        reply: { value: 9 }
      dump: *get
    - { name: changed, notify: get }
    - { name: set, attribute-set: thing, fixed-header: head, do: { request: {} } }
    - { name: lost, attribute-set: summary, event: {} }
mcast-groups:
  list: [{ name: news }]
