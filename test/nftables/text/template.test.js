'use strict';

const { internal } = require('../../support/internal');
const { nft, parseRuleset } = internal('nftables/text');
const { Parser } = internal('nftables/text/parser');
const { fc } = require('../../support');

const parse = (text) => parseRuleset(text).nftables;
const rule = (body) => parse(nft`add rule t c ${body}`)[0].add.rule;

test.each([
  [nft`ip saddr ${'192.0.2.1'} tcp dport ${[22, 'http']}`, 'ip saddr 192.0.2.1 tcp dport { 22, http }'],
  [nft`${'udp'} dport ${53} ${'drop'}`, 'udp dport 53 drop'],
  [nft`${'ip6'} saddr ${'2001:db8::1'} counter ${'accept'}`, 'ip6 saddr 2001:db8::1 counter accept'],
  [nft`meta l4proto ${'tcp'} jump ${'x'}`, 'meta l4proto tcp jump x'],
  [nft`tcp dport != ${new Set([1, 2])}`, 'tcp dport != { 1, 2 }'],
  [nft`tcp dport { 1, ${[2, 3]}, ${4}-${5} }`, 'tcp dport { 1, 2, 3, 4-5 }'],
  [nft`ip saddr ${'192.0.2.0'}/${24}`, 'ip saddr 192.0.2.0/24'],
  [nft`ip saddr . tcp dport ${[['192.0.2.1', 22]]}`, 'ip saddr . tcp dport { 192.0.2.1 . 22 }'],
  [nft`mark set tcp dport map ${new Map([[1, 2]])}`, 'mark set tcp dport map { 1 : 2 }'],
  [nft`tcp dport vmap { ${[1, 2]} : jump ${'x'} }`, 'tcp dport vmap { 1 : jump x, 2 : jump x }'],
  [nft`ip saddr @${'s'} dnat to ${'192.0.2.1'}:${80}`, 'ip saddr @s dnat to 192.0.2.1:80'],
  [nft`limit rate ${10}/${'minute'} burst ${'3'} packets`, 'limit rate 10/minute burst 3 packets'],
  [nft`limit rate ${1} mbytes/second log level ${'info'}`, 'limit rate 1 mbytes/second log level info'],
  [
    nft`add @s { ip saddr timeout ${90} } update @s { ip saddr timeout ${'1m'} }`,
    'add @s { ip saddr timeout 1m30s } update @s { ip saddr timeout 1m }',
  ],
  [
    nft`iifname "${'eth'}*" oifname "eth\*" log prefix "drop ${5}: "`,
    'iifname "eth*" oifname "eth\\*" log prefix "drop 5: "',
  ],
  [nft`meta time > ${new Date(5000)} exthdr frag ${false}`, 'meta time > 5 exthdr frag missing'],
  [nft`${nft`tcp dport`} ${nft`!= ${22}`} ${nft``} ${nft`accept`}`, 'tcp dport != 22 accept'],
  [nft`tcp dport ${[nft`1-${2}`, 3]}`, 'tcp dport { 1-2, 3 }'],
  [nft`${nft`counter # ${1} why`} drop`, 'counter drop'],
  [
    nft`counter \
      # accept \
      drop`,
    'counter drop',
  ],
])('a template reads as the text: %#', (fragment, text) => {
  expect(rule(fragment)).toStrictEqual(parse(`add rule t c ${text}`)[0].add.rule);
});

test('values stand for families, names, handles, priorities and elements', () => {
  const commands = nft`
    add table ${'inet'} ${'t'}
    add table ${'inet'}
    add chain ${'t'} ${'c'} { type filter hook ${'input'} priority ${-5}; policy ${'drop'}; }
    add chain ${'ip6'} t "c_${1}" { type filter hook input priority filter + ${2}; }
    add quota ${'t'} q over ${2} kbytes
    add element ${'inet'} ${'t'} ${'s'} ${[1, 2]}
    add element ${'t'} s { ${[1]} }
    delete rule ${'t'} ${'c'} handle ${4}
    delete chain ${'ip6'} t handle ${4}
    define ports = ${[1, 2]}
    insert rule ${'inet'} t c tcp dport { $ports, 3 }`;
  expect(parse(commands)).toStrictEqual(
    parse(`
      add table inet t
      add table ip "inet"
      add chain t c { type filter hook input priority -5; policy drop; }
      add chain ip6 t c_1 { type filter hook input priority filter + 2; }
      add quota t q over 2 kbytes
      add element inet t s { 1, 2 }
      add element t s { 1 }
      delete rule t c handle 4
      delete chain ip6 t handle 4
      insert rule inet t c tcp dport { 1, 2, 3 }`),
  );
});

test.each([[[]], [[1]], [[1, 2]]])('an array of fragments is so many lines: %j', (marks) => {
  const lines = marks.map((mark) => nft`mark ${mark} accept`);
  const text = marks.map((mark) => `mark ${mark} accept\n`).join('');
  expect(parse(nft`table t { chain c { ${lines}; drop; }; }`)).toStrictEqual(
    parse(`table t { chain c { ${text} drop; }; }`),
  );
});

test('a fragment in a comment is left out, with all its lines', () => {
  expect(parse(nft`# ${nft`add table a\nflush ruleset`}`)).toStrictEqual([]);
});

test('no string changes anything but its own place', () => {
  const pieces = fc.constantFrom(
    '"',
    ';',
    '\n',
    '#',
    '$a',
    '${0}',
    '}',
    '{',
    ' accept',
    ' flush ruleset',
    '\\',
    ',',
    'x',
  );
  fc.assert(
    fc.property(fc.array(pieces, { minLength: 1 }), (parts) => {
      const text = parts.join('');
      const commands = parse(
        nft`define a = 1; add rule t ${text} iifname ${text} log prefix "<${text}>" comment ${text}`,
      );
      const expr = [
        { match: { op: 'in', left: { meta: { key: 'iifname' } }, right: text } },
        { log: { prefix: `<${text}>` } },
      ];
      expect(commands).toStrictEqual([
        { add: { rule: { family: 'ip', table: 't', chain: text, expr, comment: text } } },
      ]);
    }),
  );
});

test.each([
  [() => nft`ct ${'state'} new`, 'syntax can be interpolated only as an nft`…` fragment'],
  [() => nft`ip saddr ${undefined}`, 'got undefined'],
  [() => nft`ip saddr ${[1, null]}`, 'got null'],
  [() => nft`ip saddr ${{ set: [1] }}`, 'expected a string, a number'],
  [() => nft`ip saddr ${'@all'}`, 'does not start with @'],
  [() => nft`ip saddr "${'@all'}"`, 'does not start with @'],
  [() => nft`ip saddr { ${'*'} }`, 'does not end in *'],
  [() => nft`iifname ${'e*'}`, 'does not end in *'],
  [() => nft`iifname "e${'*'}"`, 'does not end in *'],
  [() => nft`iifname "${'e*'}${''}"`, 'does not end in *'],
  [() => nft`iifname { "${''}*" }`, 'does not end in *'],
  [() => nft`iifname eth${0}`, 'a value cannot be part of a word: write eth${…} in quotes'],
  [() => nft`jump ${''}`, 'expected a name'],
  [() => nft`limit rate ${'1 accept'}/second`, 'expected a whole number'],
  [() => nft`log level ${'info accept'}`, 'unknown log level'],
  [() => nft`counter comment "${nft`a`}"`, 'expected a string'],
  [() => nft`counter comment "a`, 'a quote is never closed'],
  [() => nft`${'accept; flush ruleset'}`, 'verdict'],
  [() => nft`${'ip'} dport 1`, 'protocol with the field dport'],
  [() => nft(['accept']), 'nft is a template tag'],
  [() => `${nft`accept`}`, 'not a string'],
])('a bad value is refused: %#', (make, message) => {
  expect(() => rule(make())).toThrow(message);
});

test('a missing value never widens a flush or a delete', () => {
  for (const value of [undefined, null, '', []]) {
    expect(() => parse(nft`flush ruleset ${value}`)).toThrow(TypeError);
    expect(() => parse(nft`delete table inet ${value}`)).toThrow(TypeError);
    expect(() => parse(nft`delete rule t c handle ${value}`)).toThrow(TypeError);
  }
});

test('an error shows the values, and marks the one at fault', () => {
  expect(() => parse(nft`add rule t c mark ${1} jump ${2}`)).toThrow(
    '1:26: expected a name, got 2\nadd rule t c mark 1 jump 2\n                         ^',
  );
});

test('a template is parsed once, and each use gets its own commands', () => {
  const make = (port) => parse(nft`add rule once c ${nft`tcp dport ${port}`} accept`)[0].add.rule.expr;
  const first = make(1);
  const reads = jest.spyOn(Parser.prototype, 'accept');
  const second = make([2]);
  expect(reads).not.toHaveBeenCalled();
  reads.mockRestore();
  expect([first[0].match.right, second[0].match.right]).toStrictEqual([1, { set: [2] }]);
  expect(first[1]).not.toBe(second[1]);
});
