# A small router. Try it with: nlkit apply --dry-run --partial network.yaml
version: 1

interfaces:
  - name: eth0
    dhcp: true # A DHCP client owns its addresses. The wan sets follow them.
    forwarding: true
    nftables_zone: wan
  - name: br0
    kind: bridge
    address: 192.168.1.1/24
    forwarding: true
    nftables_zone: lan
  - name: eth1
    master: br0

routes:
  - dst: 192.168.2.0/24
    gateway: 192.168.1.2

rules:
  - priority: 100
    src: 192.168.2.0/24
    dst: 192.168.1.0/24
    action: prohibit

masquerade: [wan]

port_forwards:
  - zone: wan
    port: 8080
    to: 192.168.1.10
    to_port: 80

ruleset: |
  chain input {
    type filter hook input priority filter; policy drop;
    ct state established,related accept
    iifname "lo" accept
    iifname @lan_ifaces accept
    meta l4proto { icmp, ipv6-icmp } accept
    udp dport { 68, 546 } accept
    tcp dport 22 accept
  }
  chain forward {
    type filter hook forward priority filter; policy drop;
    ct state established,related accept
    ct status dnat accept
    iifname @lan_ifaces oifname @wan_ifaces accept
  }
