'use strict';

const { internal } = require('../../support/internal');
const { parseRuleset } = internal('nftables/text');
const { parseTableBody } = internal('nftables/text/parse');
const { fc } = require('../../support');

const parse = (text) => parseRuleset(text).nftables;
const expr = (rule, before = '') => parse(`${before}\nadd rule t c ${rule}`)[0].add.rule.expr;
const right = (value, before) => expr(`meta mark ${value}`, before)[0].match.right;
const heads = (commands) => commands.map(({ add }) => Object.entries(add).map(([kind, { name }]) => name ?? kind)[0]);

test('a one-line command becomes the JSON model', () => {
  expect(parse('add rule inet filter input tcp dport != 22 counter accept comment "ssh"')).toStrictEqual([
    {
      add: {
        rule: {
          family: 'inet',
          table: 'filter',
          chain: 'input',
          expr: [
            { match: { op: '!=', left: { payload: { protocol: 'tcp', field: 'dport' } }, right: 22 } },
            { counter: null },
            { accept: null },
          ],
          comment: 'ssh',
        },
      },
    },
  ]);
});

test.each([
  ['010', 8],
  ['0x1F', 31],
  ['18446744073709551615', 2n ** 64n - 1n],
  ['1-2', { range: [1, 2] }],
  ['a-b', 'a-b'],
  ['a - b', { range: ['a', 'b'] }],
  ['::1-::2', { range: ['::1', '::2'] }],
  ['[fe80::1]/10', { prefix: { addr: 'fe80::1', len: 10 } }],
  ['1:a', '1:a'],
  ['1d2h3m4s5ms', '1d2h3m4s5ms'],
  ['8021q', '8021q'],
  ['eth\\*', 'eth\\*'],
  ['1 | 2 & 3 << 4', { '|': [1, { '&': [2, { '<<': [3, 4] }] }] }],
  ['{ 1, { 2, 3 }, }', { set: [1, 2, 3] }],
])('the value %s', (text, value) => {
  expect(right(text)).toStrictEqual(value);
});

test("a table's objects come before its rules, so that a rule may name what is declared further down", () => {
  const text = 'table t {\n chain a { jump b; }\n set s { type mark; }\n counter n { }\n chain b { }\n}';
  expect(heads(parse(text))).toStrictEqual(['t', 'a', 'b', 'n', 's', 'rule']);
});

test('a backslash continues a line past whole lines of comment, but not from within a comment', () => {
  expect(expr('counter \\\n  # why\n accept')).toHaveLength(2);
  expect(parse('table t { chain c { counter # \\\n accept\n}\n}')).toHaveLength(4);
});

test('a string with a byte-order mark and CRLF reads as a clean one', () => {
  expect(parse('\ufefftable t {\r\n\tchain c { counter \\\r\n accept; }\r\n}')).toStrictEqual(
    parse('table t { chain c { counter accept; }; }'),
  );
});

describe('variables', () => {
  test('keep the value that they had when they were used', () => {
    expect(right('{ $b, $a }', 'define a = 1; define b = { $a, 5 }; redefine a = 2')).toStrictEqual({ set: [1, 5, 2] });
  });

  test('end with their block', () => {
    expect(right('$a', 'define a = 1')).toBe(1);
    expect(() => parse('table t { define a = 1; }\nadd rule t c mark $a')).toThrow("2:19: unknown variable 'a'");
  });

  test('are replaced in a log prefix, and not in a comment', () => {
    const [{ add }] = parse('define a = "x"\nadd rule t c log prefix "$a-$a" comment "$a"');
    expect([add.rule.expr[0].log.prefix, add.rule.comment]).toStrictEqual(['x-x', '$a']);
  });

  test('give a pair for each key when a set is the key of a map', () => {
    expect(expr('mark vmap { $a : drop }', 'define a = { 1, 2 }')[0].vmap.data.set).toStrictEqual([
      [1, { drop: null }],
      [2, { drop: null }],
    ]);
  });
});

test('a syntax error has the line, the column, the source line and a marker', () => {
  expect(() => parse('table t {\n\tchain c {\n\t\ttcp dporx 22\n')).toThrow(
    expect.objectContaining({
      name: 'SyntaxError',
      line: 3,
      column: 7,
      message: "3:7: unknown tcp field 'dporx'; did you mean 'dport'?\n\t\ttcp dporx 22\n\t\t    ^^^^^",
    }),
  );
});

test.each([
  ['flsh ruleset', "1:1: unknown command 'flsh'; did you mean 'flush'?"],
  ['add rule t c acept', "1:14: unknown statement 'acept'; did you mean 'accept'?"],
  ['add rule t c', '1:13: expected a statement, got the end of the text'],
  ['add rule t c counter comment "a', '1:30: this quote is never closed'],
  ['add rule t c counter comment “a”', "1:30: unexpected character '“' (U+201C)"],
  ['add rule t c counter \\ \n accept', '1:22: a backslash continues a line only as its last character'],
  ['add rule t c ip saddr 192.0.2.0/255.255.255.0', 'expected a prefix length'],
  ['add rule t c iifname "@a"', "'@a' cannot be a value"],
  ['table t {\n chain c {\n}', "1:9: this '{' is never closed"],
  ['table t { }\n}', "2:1: this '}' closes nothing"],
  ['add chain t drop', "expected the name of a chain, got the keyword 'drop'"],
  ['define a = 1\ndefine a = 2', "2:8: 'a' is defined already"],
  ['define a = 1\nundefine a\ndefine b = $a', "3:12: unknown variable 'a'"],
  ['include "/etc/nftables.conf"', '1:1: include works only in a file'],
  ['list ruleset', 'list reads the ruleset'],
  ['delete table', 'expected the name of a table'],
  ['delete table inet ""', 'expected the name of a table'],
  ['delete rule t c', "expected 'handle'"],
  ['flush ruleset inte', "unknown family 'inte'"],
])('%j is refused', (text, message) => {
  expect(() => parse(text)).toThrow(message);
});

describe('limits', () => {
  const lines = (count, line) => Array.from({ length: count }, (_, i) => line(i)).join('\n');

  test.each([
    ['parentheses', `add rule t c mark ${'('.repeat(1e5)}`, '32 levels of nesting'],
    ['braces', `add rule t c mark ${'{'.repeat(1e5)}`, '32 levels of nesting'],
    ['chains', `add rule t c ${'jump { '.repeat(1e5)}`, '32 levels of nesting'],
    ['hashes', `add rule t c ${'jhash '.repeat(1e5)}`, '32 levels of nesting'],
    ['operators', `add rule t c mark 1${'|1'.repeat(1e5)}`, '256 operators'],
    ['digits', `add rule t c mark ${'9'.repeat(1e6)}`, 'at most 200 digits'],
    [
      'a chain of variables',
      `define v0 = 1\n${lines(99, (i) => `define v${i + 1} = $v${i} | 1`)}`,
      '32 levels of variables',
    ],
    [
      'variables that double',
      `define v0 = 1\n${lines(30, (i) => `define v${i + 1} = { $v${i}, $v${i} }`)}`,
      '8000000 values',
    ],
  ])('refuse too many %s', (_, text, message) => {
    expect(() => parse(text)).toThrow(message);
  });

  test('refuse a text beyond 128 MiB', () => {
    expect(() => parse(' '.repeat(2 ** 27 + 1))).toThrow(RangeError);
  });

  test('leave room for a million elements', () => {
    const { elem } = parse(`add element t s { ${lines(1e6, (i) => `${i},`)} }`)[0].add.element;
    expect([elem.length, elem.at(-1)]).toStrictEqual([1e6, 999999]);
  });
});

const WORDS =
  `add rule table chain set map element flush delete ruleset ip inet t c { } { } ; ; \n , . : - / @ $a ( ) = & ! "x"
  1 0x2 1s 192.0.2.1 ::1 type typeof hook priority elements define a tcp dport option ct meta mark jump vmap counter limit rate
  quota bytes log prefix dnat to queue comment flags timeout policy helper # \\`.split(' ');
const soup = fc.array(fc.constantFrom(...WORDS), { maxLength: 25 }).map((words) => words.join(' '));

test('any sequence of tokens is parsed, or refused with its place', () => {
  const starts = fc.constantFrom('', 'add rule t c ', 'table t { ', 'table t { map m { ', 'table t { ct timeout x { ');
  fc.assert(
    fc.property(starts, soup, (start, text) => {
      try {
        parse(start + text);
      } catch (error) {
        expect(error.message).toMatch(/^\d+:\d+: .*\n/);
        expect(error.message).not.toMatch(/undefined|is not a function/);
      }
    }),
    { numRuns: 5000 },
  );
});

describe("a table's body", () => {
  const body = (text, source) => parseTableBody({ text, ...source }, 'inet', 'mine').items;

  test('gives the table and what is in it', () => {
    expect(body('define p = 1\nchain c { mark $p; }')).toStrictEqual(parse('table inet mine { chain c { mark 1; }; }'));
  });

  test.each([
    '}\ntable inet other {',
    'flush ruleset',
    'table inet other { }',
    'add rule inet other c accept',
    'chain c { flush ruleset; }',
    'chain c { }; }; delete table inet other; table inet mine {',
    'include "/etc/nftables.conf"',
    'chain c { include "/etc/nftables.conf"; }',
  ])('cannot reach outside it with %j', (text) => {
    expect(() => body(text)).toThrow(SyntaxError);
  });

  test('has errors with the lines of the file that it stands in', () => {
    expect(() => body('chain c {\n  acept\n}', { file: 'net.yaml', firstLine: 40 })).toThrow(/^net\.yaml:41:3: /);
  });
});
