'use strict';

const { parseRuleset, printRuleset } = require('nlkit');

const RULE = { family: 'inet', table: 't', chain: 'c', handle: 7 };
const rule = (expr, more) => ({ rule: { ...RULE, expr, ...more } });
const match = (right, key = 'mark') => [{ match: { op: '==', left: { meta: { key } }, right } }];

test('a ruleset is printed as blocks', () => {
  const text = `table inet t {
	flags dormant
	chain c {
		type filter hook input priority -5; policy drop;
		iifname "tcp" ip protocol tcp tcp flags syn / syn,ack ct state established,new accept comment "a"
		tcp flags == syn dnat ip6 to [::1]-[::2]:1-2 random
		queue flags bypass,fanout to 1-3
	}

	set s {
		type inet_service
		timeout 1h30m
		elements = { 1, 2-3 }
	}

	flowtable f {
		hook ingress priority 0
		devices = { "a", "b" }
		flags offload
		counter
	}
}
`;
  const { nftables } = parseRuleset(text);
  expect(printRuleset({ nftables })).toBe(text);
});

test.each([
  [rule([{ accept: null }], { comment: 'a" accept #' }), "rule inet t c handle 7: nft text cannot hold 'a\" accept #'"],
  [rule([{ log: { prefix: '$a' } }]), '$ would start a variable'],
  [rule([{ xt: { type: 'match', name: 'tcp' } }]), 'handle 7: nft text cannot hold the statement { xt:'],
  [rule([{ raw: [{ name: 'future' }] }]), 'cannot hold the statement { raw:'],
  [rule(match({ future: {} })), "cannot hold the expression 'future'"],
  [rule(match('a"; flush ruleset', 'iifname')), 'a double quote'],
  [rule(match(1, 'mark; flush ruleset')), 'expected a keyword'],
  [rule([{ counter: { packets: '1; flush ruleset' } }]), 'expected a whole number'],
  [rule([{ counter: { future: 1 } }]), "unknown key 'future'"],
  [rule([{ jump: { target: 'a b' } }]), "cannot hold the name 'a b'"],
  [rule([]), 'a rule with no statements'],
  [{ table: { family: 'ip', name: 'drop' } }, "table ip drop: nft text cannot hold the name 'drop'"],
  [
    { counter: { family: 'ip', table: 't', name: 'bytes' } },
    "counter ip t bytes: nft text cannot hold the name 'bytes'",
  ],
  [{ delete: { table: { family: 'ip', name: 't' } } }, 'delete: nft text cannot hold'],
])('what text cannot hold is an error that names the object: %#', (object, message) => {
  expect(() => printRuleset({ nftables: [object] })).toThrow(message);
});
