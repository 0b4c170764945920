'use strict';

// The expected texts are those that nft 1.1.6 prints.

const dgram = require('node:dgram');
const { Nftables, nft: fragment } = require('nlkit');
const { ip, needs, nft, resetNamespace } = require('../../support');
const { steady } = require('./support');

const RULESET = `table inet t {
  counter hits { packets 3 bytes 4; }
  quota cap { over 2 mbytes used 1 kbytes; }
  limit slow { rate 5/minute; }
  set ports { type inet_service; flags interval; elements = { 10, 20-30, 40, 50, 60, 65000-65535 }; }
  map marks { type ipv4_addr : mark; elements = { 192.0.2.1 : 1, 192.0.2.2 : 2 }; }
  chain c { type filter hook input priority -5; tcp dport 22 meta skuid 0 meta l4proto tcp counter packets 1 bytes 2; }
}
table ip other { }`;

const inTable = (...lines) => `table inet t {\n${lines.map((line) => `\t${line}\n`).join('')}}\n`;
const CHAIN = (type, rule) =>
  inTable('chain c {', `\ttype filter hook input priority ${type}; policy accept;`, `\t${rule}`, '}');
const PORTS = (...lines) => inTable('set ports {', '\ttype inet_service', '\tflags interval', ...lines, '}');

let fw;
beforeEach(() => {
  fw = new Nftables();
});
afterEach(async () => {
  await fw.close();
  await resetNamespace();
});

needs('nft').describe('commands that print', () => {
  beforeEach(() => void nft(RULESET));

  test.each([
    [{ reset: { chain: { family: 'inet', table: 't', name: 'c' } } }, 'a chain cannot be reset'],
    [{ list: { rules: { chain: 'c' } } }, 'needs the name of a table'],
  ])('%j is refused before an earlier write is applied', async (command, message) => {
    const script = { nftables: [{ add: { table: { family: 'ip', name: 'early' } } }, command] };
    await expect(fw.run(JSON.stringify(script), { json: true })).rejects.toThrow(message);
    expect(await fw.run('list tables ip')).toBe('table ip other\n');
  });

  test.each([
    ['list tables', {}, 'table inet t\ntable ip other\n'],
    ['list tables ip', {}, 'table ip other\n'],
    ['list table other', {}, 'table ip other {\n}\n'],
    [
      'list chain inet t c',
      {},
      CHAIN('filter - 5', 'tcp dport 22 meta skuid 0 meta l4proto tcp counter packets 1 bytes 2'),
    ],
    [
      'list chain inet t c',
      { stateless: true, services: true, guid: true },
      CHAIN('filter - 5', 'tcp dport "ssh" meta skuid "root" meta l4proto tcp counter'),
    ],
    [
      'list chain inet t c',
      { stateless: true, numericPriority: true, numericProtocol: true },
      CHAIN('-5', 'tcp dport 22 meta skuid 0 meta l4proto 6 counter'),
    ],
    ['list set inet t ports', {}, PORTS('\telements = { 10, 20-30, 40, 50, 60,', '\t\t     65000-65535 }')],
    ['list sets inet', { terse: true }, PORTS()],
    ['list counters', {}, inTable('counter hits {', '\tpackets 3 bytes 4', '}')],
    ['list quotas table inet t', {}, inTable('quota cap {', '\tover 2 mbytes used 1 kbytes', '}')],
    ['list limit inet t slow', {}, inTable('limit slow {', '\trate 5/minute', '}')],
    ['list meters ip', {}, 'table ip other {\n}\n'],
    ['get element inet t ports { 10, 22-24, 65535 }', {}, PORTS('\telements = { 10, 20-30, 65000-65535 }')],
    [
      'get element inet t marks { 192.0.2.2 }',
      {},
      inTable('map marks {', '\ttype ipv4_addr : mark', '\telements = { 192.0.2.2 : 0x00000002 }', '}'),
    ],
    ['describe ip saddr', {}, 'payload expression, datatype ipv4_addr (IPv4 address) (basetype integer), 32 bits\n'],
  ])('%s with %j', async (command, options, expected) => {
    expect(await fw.run(command, options)).toBe(expected);
  });

  test('describe names the values of a type', async () => {
    expect(await fw.run('describe tcp flags')).toContain(`(in hexadecimal):\n\t${'fin'.padEnd(30)}\t0x01\n`);
  });

  test('a JSON command lists JSON', async () => {
    const printed = await fw.run(
      { nftables: [{ list: { counter: { family: 'inet', table: 't', name: 'hits' } } }] },
      { json: true },
    );
    expect(JSON.parse(printed).nftables).toEqual([
      { metainfo: { version: '1.1.6', release_name: 'nlkit', json_schema_version: 1 } },
      { counter: { family: 'inet', name: 'hits', table: 't', handle: expect.any(Number), packets: 3, bytes: 4 } },
    ]);
  });

  test('reset prints the counts that it clears, and under check clears none', async () => {
    for (const check of [true, false])
      expect(await fw.run('reset counters inet', { check })).toContain('packets 3 bytes 4');
    expect(nft('list counter inet t hits')).toContain('packets 0 bytes 0');
    expect(nft('list quota inet t cap')).toContain('used 1 kbytes');
  });

  test.each([
    'list table t',
    'list chain inet t gone',
    'list map inet t ports',
    'list counter inet t cap',
    'reset quota inet t hits',
    'get element inet t ports { 11 }',
    'get element inet t ports { 25-40 }',
  ])('%s is ENOENT', async (command) => {
    await expect(fw.run(`\n${command}`)).rejects.toMatchObject({ code: 'ENOENT', line: 2 });
  });
});

describe('a rule is shown as nft 1.1.6 shows it', () => {
  test.each([
    ['ct mark set ip saddr & 0.0.0.255'],
    ['ct status seq-adjust,fixed-timeout'],
    ['ct expiration 1m-2m', 'ct expiration 60s-120s'],
    ['meta mark 0x100/24', 'meta mark & 0xffffff00 == 0x00000100'],
    ['meta mark ^ 3 1', 'meta mark 0x00000002'],
    ['meta hour "23:00"-"04:00"'],
    ['@ih,35,3 != 2', '@ih,35,3 != 0x2'],
    ['@ih,58,6 set 1', '@ih,58,6 set 0x1'],
    ['tcp flags { syn | ack, syn }'],
    ['comp flags 0x23'],
    ['meta mark set (ct mark | 1) << 4', 'meta mark set (ct mark | 0x00000001) << 4'],
  ])('%s', async (rule, shown = rule) => {
    await fw.run(`table ip t { chain c { ${rule}; }; }`);
    expect(await fw.run('list chain t c')).toBe(`table ip t {\n\tchain c {\n\t\t${shown}\n\t}\n}\n`);
  });
});

test.each([
  ['add chain t c { type filter hook input priority dstnat; }', /no priority 'dstnat'/],
  ['add map t m { type mark : mark; }; flush set t m', /there is no set 'm'/],
  ['table u { comment "a"; comment "b"; }; delete table u', /'comment' is given twice/],
  ['add set t s { type mark; typeof ct mark; }', /'typeof' is given twice/],
])('run refuses `%s` as nft does, and apply takes it', async (script, message) => {
  await fw.run('add table t');
  await expect(fw.run(script)).rejects.toThrow(message);
  await fw.apply(script);
});

needs('nft').describe('a script', () => {
  test('prints between its writes', async () => {
    const printed = await fw.run('add table a; list tables; add table b; delete table a; list tables');
    expect(printed).toBe('table ip a\ntable ip b\n');
  });

  test.each([
    ['a later write', 'add table a; list tables; add chain gone c'],
    ['a later list', 'add table a; list tables; list chain a gone'],
    ['a list of what it deletes', 'add table a; add counter a n; delete counter a n; list counter a n'],
  ])('changes nothing if %s would fail', async (_, script) => {
    await expect(fw.run(script)).rejects.toMatchObject({ code: 'ENOENT' });
    expect(nft('list ruleset')).toBe('');
  });

  test('under check may list what it would add', async () => {
    await fw.run('add table a; list table a', { check: true });
    expect(nft('list ruleset')).toBe('');
  });

  test('may add what exists with another comment, as with nft', async () => {
    for (const comment of ['old', 'new']) await fw.run(`add table a { comment "${comment}"; }`);
    expect(nft('list table a')).toContain('comment "old"');
  });

  test('takes variables and fragments', async () => {
    await fw.run(fragment`add table ${'a'}; add set a s { type inet_service; elements = $ports; }`, {
      defines: { ports: '{ 1, 2 }' },
    });
    expect(nft('list set ip a s')).toContain('elements = { 1, 2 }');
  });

  test('includes files only if it is given folders', async () => {
    await expect(fw.run('include "/dev/null"')).rejects.toThrow(/include works only/);
    expect(await fw.run('include "/dev/null"', { includePaths: [] })).toBe('');
  });

  test.each([
    [{ terse: 1 }, /terse/],
    [{ defines: { a: 1 } }, /defines/],
    [{ handle: true }, /handles/],
  ])('refuses the options %j', async (options, message) => {
    await expect(fw.run('list tables', options)).rejects.toThrow(message);
  });
});

describe('echo', () => {
  test('tells what was added, with handles', async () => {
    const script =
      'add table t; add chain t c; add set t s { type mark; }; add element t s { 1, 2 }; add rule t c tcp dport { 1, 2 }';
    expect(steady(await fw.run(script, { echo: true, handles: true })).replace(/t # handle \d+/, 't'))
      .toBe(`add table ip t
add chain ip t c # handle 1
add set ip t s { # handle 2 type mark; } \nadd element ip t s { 0x00000001 }
add element ip t s { 0x00000002 }
add rule ip t c tcp dport { 1, 2 } # handle 4
# new generation
`);
    expect(await fw.run('flush ruleset', { echo: true })).toBe('');
  });

  test('gives JSON input back with handles', async () => {
    await fw.run('add table t');
    const chain = { family: 'ip', table: 't', name: 'c' };
    const rule = { family: 'ip', table: 't', chain: 'c', expr: [{ accept: null }] };
    const printed = await fw.run(
      { nftables: [{ add: { chain } }, { rule }, { flush: { chain } }] },
      { echo: true, json: true },
    );
    expect(JSON.parse(printed).nftables).toEqual([
      { add: { chain: { ...chain, handle: 1 } } },
      { rule: { ...rule, handle: 2 } },
      { flush: { chain } },
    ]);
  });
});

needs('nft').describe('monitor', () => {
  /** What the command has printed by the time that its output matches `end`. */
  async function monitored(command, options, act, end) {
    const stop = new AbortController();
    let printed = '';
    const output = (text) => end.test((printed += text)) && stop.abort();
    const running = fw.run(command, { ...options, output, signal: stop.signal }).catch((error) => error.name);
    // By the time that a later call is answered, the monitor listens.
    await fw.generation();
    await act();
    expect(await running).toBe('AbortError');
    return steady(printed);
  }
  const change = () => nft('add table t; add chain t c; add rule t c drop; add counter t n') + nft('delete table t');

  test('tells each change and each generation', async () => {
    expect(await monitored('monitor', {}, change, /delete table.*\n#/)).toBe(`add table ip t
add chain ip t c
add rule ip t c drop
add counter ip t n { packets 0 bytes 0 } \n# new generation
delete rule ip t c handle 2
delete counter ip t n
delete chain ip t c
delete table ip t
# new generation
`);
  });

  test('tells only what was asked for, as JSON', async () => {
    expect(await monitored('monitor destroy chains', { json: true }, change, /\n/)).toBe(
      '{"delete": {"chain": {"family": "ip", "table": "t", "name": "c", "handle": 1}}}\n',
    );
  });

  test('traces a packet', async () => {
    ip('link set lo up');
    nft(
      'table ip t { chain c { type filter hook output priority 0; udp dport 9 meta nftrace set 1 meta mark set 5; }; }',
    );
    const socket = dgram.createSocket('udp4');
    const send = () => new Promise((resolve) => socket.send('x', 9, '127.0.0.1', () => socket.close(resolve)));
    const lines = (await monitored('monitor trace', {}, send, /policy/))
      .replace(/^trace id \w{8} ip t c /gm, '')
      .split('\n');
    // Older kernels also tell that the chain has ended.
    expect(lines.filter((line) => !line.startsWith('verdict continue'))).toEqual([
      expect.stringMatching(
        /^packet: oif "lo" ip saddr 127.0.0.1 ip daddr 127.0.0.1 ip dscp cs0 .* udp dport 9 udp length 9 /,
      ),
      'rule udp dport 9 meta nftrace set 1 meta mark set 0x00000005 (verdict continue)',
      'policy accept meta mark 0x00000005 ',
      '',
    ]);
  });

  test('needs somewhere to print', async () => {
    await expect(fw.run('monitor')).rejects.toThrow(/'output'/);
  });
});
