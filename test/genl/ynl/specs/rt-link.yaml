name: rt-link
doc: Enough of linux/if_link.h to make a bridge, whose settings are a sub-message.
protocol: netlink-raw
uapi-header: linux/rtnetlink.h
protonum: 0

definitions:
  - name: link-header
    type: struct
    members:
      - { name: family, type: u8 }
      - { name: pad, type: pad, len: 1 }
      - { name: device-type, type: u16 }
      - { name: index, type: s32 }
      - { name: flags, type: u32 }
      - { name: change, type: u32 }

attribute-sets:
  - name: link
    attributes:
      - { name: address, value: 1, type: binary, display-hint: mac }
      - { name: ifname, value: 3, type: string }
      - { name: linkinfo, value: 18, type: nest, nested-attributes: info }
  - name: info
    attributes:
      - { name: kind, type: string }
      - { name: data, type: sub-message, sub-message: settings, selector: kind }
  - name: bridge
    attributes:
      - { name: priority, value: 6, type: u16 }

sub-messages:
  - name: settings
    formats:
      - { value: bridge, attribute-set: bridge }

operations:
  enum-model: directional
  fixed-header: link-header
  list:
    - name: newlink
      attribute-set: link
      do:
        request: { value: 16, attributes: [ifname, linkinfo] }
    - name: newlink-ntf
      value: 16
      notify: getlink
    - name: getlink
      attribute-set: link
      do:
        request: { value: 18, attributes: [ifname] }
        reply: &listed { value: 16, attributes: [address, ifname, linkinfo] }
      dump:
        request: { value: 18 }
        reply: *listed
