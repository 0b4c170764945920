'use strict';

// Causes an XFRM event of each kind, and leaves states and policies behind. What the kernel lacks is left out.

const { sh } = require('../support');
const { assertIsolated } = require('../../scripts/lib/namespace');

const KEY = `0x${'01'.repeat(20)}`;
const ENDS = 'src 198.18.0.1 dst 198.18.0.2';

const BEFORE = `
link add xf0 up type veth peer name xf1
link set xf1 up
addr add 198.18.0.1/24 dev xf0
xfrm policy add dir in src 198.18.9.0/24
xfrm policy flush
xfrm state allocspi ${ENDS} proto ah
xfrm state flush proto ah
xfrm policy setdefault fwd accept
xfrm policy add dir out dst 198.18.0.3 limit time-soft 1 tmpl src 198.18.0.1 dst 198.18.0.4 proto esp mode tunnel reqid 3
xfrm policy add dir fwd src 2001:db8:9::/64 proto ipv6-icmp type 1 dev lo mark 1 mask 3 if_id 4 tmpl ${ENDS} proto esp mode tunnel
xfrm policy update dir in src 198.18.9.0/24 proto gre key 7 action block
xfrm policy del dir in src 198.18.9.0/24 proto gre key 7
xfrm state allocspi ${ENDS} proto esp min 9 max 9
xfrm state del ${ENDS} proto esp spi 9
xfrm state add ${ENDS} proto esp spi 1 mode tunnel aead rfc4106(gcm(aes)) ${KEY} 128 flag esn replay-window 64 limit time-soft 1
xfrm state add ${ENDS} proto esp spi 2 auth hmac(sha1) ${KEY} enc cbc(aes) ${KEY.slice(0, 34)} encap espinudp 1 2 0.0.0.0 output-mark 3
xfrm state add src 2001:db8:9::1 dst 2001:db8:9::2 proto comp spi 3 comp deflate sel proto udp dport 5 mark 2`;

function populateXfrm() {
  assertIsolated();
  sh('ip -force -batch - || true', { input: `${BEFORE}\n` });
  sh('echo > /dev/udp/198.18.0.3/9 || true; ip link del xf0');
}

module.exports = { populateXfrm };
