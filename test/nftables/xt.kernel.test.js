'use strict';

const { Nftables } = require('nlkit');
const { needs, nft, run, sh } = require('../support');

const fw = new Nftables();
afterAll(() => fw.close());
beforeEach(() => nft('flush ruleset'));

const restore = ({ nftables }) => fw.apply({ nftables: [{ flush: { ruleset: null } }, ...nftables] });
const extensionsIn = ({ nftables }) => nftables.flatMap(({ rule }) => rule?.expr ?? []).flatMap(({ xt }) => xt ?? []);

needs('iptables-nft').test('rules of iptables-nft are typed, and are written back unchanged', async () => {
  const input = `*filter
-A INPUT -s 192.0.2.0/24 -i eth0 -p tcp -m tcp --sport 5 --dport 22 -m comment --comment "ssh in" -j ACCEPT
-A INPUT ! -d 192.0.2.0/25 -i wl+ -p tcp -m multiport --dports 80,443,8000:8100 -j REJECT --reject-with tcp-reset
-A INPUT -p tcp -m tcp --tcp-flags SYN,ACK SYN --tcp-option 3 -j DROP
-A INPUT -p tcp -m tcp ! --sport 1 ! --dport 2:9 --syn -j DROP
-A INPUT -m conntrack --ctstate RELATED,ESTABLISHED -m addrtype --dst-type LOCAL -m mark --mark 0x1/0xf -j ACCEPT
-A INPUT -p udp -m udp --dport 53 -m limit --limit 5/min
-A INPUT -p icmp -m icmp --icmp-type 8 -j ACCEPT
-A INPUT -f -j DROP
COMMIT
*nat
-A PREROUTING -p tcp -m tcp --dport 80 -j DNAT --to-destination 192.0.2.1:8080
-A PREROUTING -p udp -j REDIRECT --to-ports 53
-A POSTROUTING -o eth0 -j MASQUERADE
-A POSTROUTING -j SNAT --to-source 192.0.2.9
COMMIT
`;
  run('iptables-nft-restore', [], { input });
  const save = () => sh('iptables-nft-save | grep ^-A');
  const before = save();
  const saved = await fw.list();
  const xts = extensionsIn(saved);
  expect(xts.filter(({ info }) => typeof info === 'string').map(({ name }) => name)).toEqual(['icmp']);
  expect(xts.find(({ name }) => name === 'DNAT').info).toMatchObject({ minAddr: '192.0.2.1', minPort: 8080 });
  await restore(saved);
  expect(save()).toBe(before);
});

needs('ip6tables-nft').test('so are those of ip6tables-nft', async () => {
  const input = `*filter
-A INPUT -s 2001:db8::/32 ! -d ::1/128 -p udp -m multiport ! --sports 1,5:9 -j REJECT --reject-with icmp6-adm-prohibited
-A INPUT -m conntrack --ctstate NEW --ctproto 6 --ctorigsrc 2001:db8::/64 --ctorigdstport 22 -j MARK --set-xmark 0x1/0xff
-A INPUT ! -i lo ! -p tcp -m mark ! --mark 0x2 -j RETURN
-A INPUT -p ipv6-icmp -m icmp6 --icmpv6-type 135 -m hl --hl-eq 255 -j ACCEPT
COMMIT
*nat
-A PREROUTING -p tcp -m tcp --dport 80 -j DNAT --to-destination [2001:db8::1]:8080
-A PREROUTING -p tcp -j REDIRECT --to-ports 1-9 --random
-A POSTROUTING -p udp -j MASQUERADE --to-ports 1024-2048
-A POSTROUTING -j SNAT --to-source 2001:db8::1-2001:db8::9 --persistent
COMMIT
`;
  run('ip6tables-nft-restore', [], { input });
  const save = () => sh('ip6tables-nft-save -c | grep -e -A');
  const before = save();
  const saved = await fw.list();
  const untyped = extensionsIn(saved).filter(({ info }) => typeof info === 'string');
  expect(untyped.map(({ name }) => name)).toEqual(['icmp6', 'hl']);
  await restore(saved);
  expect(save()).toBe(before);
});

needs('iptables-nft').test('a typed extension is read by iptables as it was meant', async () => {
  await fw.apply('table ip filter { chain INPUT { type filter hook input priority 0; }; }');
  const mark = { xt: { type: 'match', name: 'mark', rev: 1, info: { mark: 5, mask: 15, invert: 1 } } };
  await fw.rule.add({ family: 'ip', table: 'filter', chain: 'INPUT', expr: [mark, { drop: null }] });
  expect(sh('iptables-nft -S INPUT')).toContain('-A INPUT -m mark ! --mark 0x5/0xf -j DROP');
});

needs('ebtables-nft').test(
  'rules of ebtables-nft, with the policy of a chain, are written back unchanged',
  async () => {
    sh(`ebtables-nft -N mine -P DROP
    ebtables-nft -A mine -p IPv4 --ip-proto tcp --ip-dport 22 -j ACCEPT
    ebtables-nft -A FORWARD --among-src 02:00:00:00:00:01,02:00:00:00:00:02 -j mine`);
    const save = () => sh('ebtables-nft -L');
    const before = save();
    await restore(await fw.list());
    expect(save()).toBe(before);
  },
);
