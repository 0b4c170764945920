'use strict';

// Whole rulesets, by what they show.
module.exports = {
  'one-line commands': `
    table t; chain t c; t c accept; rule ip t c drop; ip t c counter
    insert rule t c index 1 log
    add rule t c index 0 notrack
    create chain t d { type filter hook input priority -5; }
    add chain t e { counter; }
    add table ip6 gone; delete table ip6 gone
    add table arp gone; flush ruleset arp
    add counter t n packets 1 bytes 2; add counter t o; add counter t p; delete counter t p
    add quota t q over 2 mbytes; add quota t r { until 5 kbytes used 1 kbytes }
    add limit t l rate 1/second; add synproxy t y mss 1 wscale 2 timestamp
    add set t s { type inet_service; }
    add element t s { 1, 2, ssh }; create element t s { 3 }; delete element t s { 2 }
    add map t m { type mark : verdict; }; add element t m { 1 : jump e }`,

  'priorities and policies': `
    define early = -10
    define late = "filter + 20"
    define closed = "drop"
    table inet t {
      comment "all of them"
      chain a { type filter hook prerouting priority raw; }
      chain b { type route hook output priority mangle - 5; }
      chain c { type nat hook prerouting priority dstnat+1; }
      chain d { type nat hook postrouting priority srcnat -1; }
      chain e { type filter hook forward priority $early; policy $closed; comment "shut"; }
      chain f { type filter hook forward priority $late; }
      chain g { type filter hook input priority security; policy accept; }
      chain h { type filter hook ingress device lo priority filter; }
    }
    table bridge t { chain a { type filter hook output priority out; }; chain b { type filter hook input priority filter; }; }
    table arp t { chain a { type filter hook input priority filter; }; }
    table netdev t { chain a { type filter hook egress devices = { lo } priority 0; }; }
    table ip asleep { flags dormant; }`,

  'sets and maps': `
    table inet t {
      counter web { comment "hits"; }
      quota cap { over 1 mbytes; }
      limit slow { rate over 1 kbytes/minute burst 3 mbytes; }
      set nets {
        type ipv4_addr; flags interval; auto-merge
        elements = { 192.0.2.0/25, 192.0.2.128/25, # joined
                     198.51.100.1-198.51.100.9,
        }
      }
      set six { typeof ip6 saddr; flags constant, interval; policy memory; elements = { 2001:db8::/32, ::1 } }
      set timed { type ether_addr; timeout 1d2h; gc-interval 30s; size 100; comment "a b"
        elements = { 02:00:00:00:00:01 timeout 1h comment "x", 02:00:00:00:00:02 } }
      set counted { type inet_proto; counter; elements = { tcp counter packets 1 bytes 2, udp, * } }
      set triples { typeof iifname . ip saddr . tcp dport; flags interval; elements = { "tcp" . 192.0.2.0/24 . 1-9 } }
      set names { type ifname; flags interval; elements = { "eth*", lo } }
      set raw { typeof @ih,0,16; elements = { 1 } }
      set vlans { typeof vlan id; elements = { 5 } }
      set live { type ipv4_addr; flags dynamic, timeout; size 9; }
      map ports { type inet_service : verdict; elements = { 22 : accept, 80 : jump later, * : drop } }
      map by { typeof ip saddr : verdict; }
      map targets { typeof tcp dport : ip daddr . tcp dport; elements = { 80 : 192.0.2.1 . 8080 } }
      map pools { type mark : interval ipv4_addr; elements = { 1 : 192.0.2.1-192.0.2.9 } }
      map counters { type inet_service : counter; elements = { 80 : "web" } }
      chain c {
        ip saddr @nets tcp dport vmap @ports
        counter name tcp dport map @counters
        meta l4proto tcp dnat ip to tcp dport map @targets
        update @live { ip saddr timeout 1m limit rate 1/second }
        tcp dport 1 jump {
          counter comment "inner"
          accept
        }
      }
      chain later { quota name cap limit name slow; }
    }`,

  'conntrack objects': `
    table ip t {
      ct helper files { type "ftp" protocol tcp; l3proto ip; comment "ftp"; }
      ct timeout brief { protocol udp; policy = { replied: 2, unreplied : 3 }; }
      ct expectation back {
        protocol tcp
        dport 9876
        timeout 2m
        size 8
        l3proto ip
      }
      synproxy guard {
        mss 1460
        wscale 7
        timestamp sack-perm
      }
      chain c { ct helper set "files"; ct timeout set "brief"; ct expectation set "back"; synproxy name "guard"; }
    }
    add ct helper t more { type "tftp" protocol udp; }`,

  variables: `
    define lan = 192.0.2.0/24
    define one = 198.51.100.1
    define both = { $lan, $one }
    define ports = { ssh, 8000-8080 }
    define states = established,related
    define pair = 192.0.2.1 . 22
    define none = { }
    define next = other
    define tag = "fw"
    table ip t {
      define local = lo
      set s { type ipv4_addr; flags interval; elements = $both; }
      set e { type mark; elements = $none; }
      chain other { }
      chain c {
        iif $local ip saddr $both ip daddr != $lan tcp dport { $ports, 1 } ct state $states jump $next
        ip saddr . tcp dport { $pair } log prefix "$tag: $one "
        redefine one = 198.51.100.2
        snat to $one
      }
      chain d { ip saddr $one; }
    }`,
};
