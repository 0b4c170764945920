'use strict';

const fs = require('node:fs');
const path = require('node:path');
const { NetlinkError, Nftables, nft: tag } = require('nlkit');
const { ip, needs, nft, resetNamespace, run, runNode, temporaryFolder } = require('../../support');

const EXAMPLES = '/usr/share/doc/nftables/examples';
const CHAIN = { family: 'inet', table: 't', chain: 'c' };
const TABLE = 'table inet t { chain c { }; }';

let fw;
let folder;

beforeEach(() => {
  fw = new Nftables();
  folder = temporaryFolder();
});

afterEach(async () => {
  await fw.close();
  resetNamespace();
});

const ruleset = () => nft('list ruleset').replace(/ expires \w+/g, '');
const rules = () =>
  nft('list chain inet t c')
    .trim()
    .split('\n')
    .slice(2, -2)
    .map((line) => line.trim());
const failure = (promise) =>
  promise.then(
    () => undefined,
    (error) => error,
  );

function write(name, content) {
  const file = path.join(folder, name);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, content);
  return file;
}

needs('nft').describe('scripts', () => {
  test.each(Object.entries(require('./scripts')))('%s: as through nft', async (_, text) => {
    nft(text);
    const expected = ruleset();
    nft('flush ruleset');
    await fw.apply(text);
    expect(ruleset()).toBe(expected);
    expect(expected).toContain('table');
  });
});

needs('nft', EXAMPLES).test(
  "Debian's examples load as through nft, or both refuse them",
  async () => {
    for (const name of ['eth0', 'eth2', 'bond0'])
      ip(`link add ${name} type veth peer name ${name.slice(0, -1)}${Number(name.at(-1)) + 1}`);
    const files = fs
      .readdirSync(EXAMPLES)
      .filter((name) => name.endsWith('.nft'))
      .map((name) => path.join(EXAMPLES, name));
    let loaded = 0;
    for (const file of files) {
      // One example starts by deleting this table.
      const start = () => nft('flush ruleset; add table filter');
      start();
      const theirs = await failure((async () => run('nft', ['-f', file], { cwd: EXAMPLES }))());
      const expected = ruleset();
      start();
      const ours = await failure(fw.applyFile(file));
      expect({ file, error: theirs === undefined ? ours?.message : undefined, listing: ruleset() }).toEqual({
        file,
        listing: expected,
      });
      expect(ours).not.toBeInstanceOf(SyntaxError);
      if (ours === undefined) loaded++;
    }
    expect(loaded).toBeGreaterThanOrEqual(files.length - 2);
  },
  120000,
);

needs('nft').describe('fragments', () => {
  beforeEach(() => fw.apply(TABLE));

  test('a value that holds syntax is an error, or stays a comment', async () => {
    await expect(fw.apply(tag`add rule inet t c ip saddr ${'192.0.2.9 accept'} drop`)).rejects.toThrow(
      /^1:28: .*'192\.0\.2\.9 accept' is no value of type ipv4_addr/,
    );
    await fw.apply(tag`add rule inet t c tcp dport ${[22, 80]} accept comment ${'a; flush ruleset'}`);
    expect(rules()).toStrictEqual(['tcp dport { 22, 80 } accept comment "a; flush ruleset"']);
  });

  test("are a rule's expr, also in a transaction", async () => {
    const { handle } = await fw.rule.add({ ...CHAIN, expr: tag`udp dport ${53} accept` });
    const tx = fw.transaction();
    tx.rule.replace({ ...CHAIN, handle, expr: tag`udp dport ${54} accept comment ${'dns'}` });
    tx.rule.insert({ ...CHAIN, expr: tag`iif ${'lo'} accept`, comment: 'first' });
    tx.apply(tag`add rule inet t c ${tag`drop`}`);
    await tx.commit();
    expect(rules()).toStrictEqual(['iif "lo" accept comment "first"', 'udp dport 54 accept comment "dns"', 'drop']);
  });

  test('as expr are one rule and no more', async () => {
    await expect(fw.rule.add({ ...CHAIN, expr: tag`accept; flush ruleset` })).rejects.toThrow('the end of the rule');
    await expect(fw.rule.add({ ...CHAIN, expr: tag`counter tcp dport ${70000}` })).rejects.toThrow(/^1:19: /);
    expect(rules()).toStrictEqual([]);
  });

  test('an empty array of elements changes nothing', async () => {
    await fw.apply('add set inet t s { type mark; elements = { 1 }; }');
    await fw.apply(tag`delete element inet t s ${[]}; delete element inet t s { ${[]} }`);
    expect(ruleset()).toContain('elements = { 0x00000001 }');
  });
});

needs('nft').describe('errors', () => {
  test.each([
    ['ip saddr example.org accept', 11, 11, 'host names are never resolved'],
    ['tcp sport 1 tcp dport { 1, 70000 }', 29, 5, 'from 0 to 65535'],
    ['ip daddr { 192.0.2.0/24, 198.51.100.0/33 }', 27, 12, 'from 0 to 32'],
    ['tcp dport 1 udp dport 1', 14, 11, 'conflicting protocols'],
    ['accept counter', 9, 7, 'has no effect'],
    ['iif nonesuch', 2, 12, 'ENODEV'],
    ['counter jump nonesuch', 2, 21, 'ENOENT'],
  ])('%s is marked in its line', async (rule, column, length, message) => {
    const error = await failure(fw.apply(`table inet t {\nchain c {\n\t${rule}\n}\n}`));
    expect(error).toMatchObject({ line: 3, column, message: expect.stringContaining(message) });
    expect(error.message.split('\n').slice(1)).toStrictEqual([
      `\t${rule}`,
      `\t${' '.repeat(column - 2)}${'^'.repeat(length)}`,
    ]);
    expect(ruleset()).toBe('');
  });

  test('each command that the kernel refuses has its own place', async () => {
    const tx = fw.transaction();
    tx.table.add({ family: 'inet', name: 't' });
    tx.apply('add rule inet t a accept\nadd chain inet t c\nadd rule inet t b accept');
    const error = await failure(tx.commit());
    expect(error).toBeInstanceOf(NetlinkError);
    expect(error.failures.map(({ index, error: { code, line } }) => [index, code, line])).toStrictEqual([
      [1, 'ENOENT', 1],
      [3, 'ENOENT', 3],
    ]);
  });

  test('check changes nothing, and still finds them', async () => {
    await fw.apply(TABLE, { check: true });
    await expect(fw.apply('add chain inet t c', { check: true })).rejects.toMatchObject({ code: 'ENOENT', line: 1 });
  });
});

needs('nft').describe('files', () => {
  const text = '# café\ntable inet t {\n\tchain c {\n\t\tcounter \\\n\t\t\tdrop comment "né"\n\t}\n}\n';
  const crlf = text.replaceAll('\n', '\r\n');

  test.each([
    ['a byte-order mark and CRLF', `\ufeff${crlf}`],
    ['UTF-16', Buffer.from(`\ufeff${crlf}`, 'utf16le')],
    ['no last newline', text.trim()],
    ['Latin-1 in a comment', Buffer.concat([Buffer.from('# déjà\n', 'latin1'), Buffer.from(text)])],
  ])('with %s give the clean ruleset', async (_, content) => {
    await fw.applyFile(write('rules.nft', content));
    expect(rules()).toStrictEqual(['counter packets 0 bytes 0 drop comment "né"']);
  });

  test('may be JSON, with exact 64-bit numbers', async () => {
    const counter = '{"counter":{"family":"ip","table":"t","name":"n","packets":1,"bytes":18446744073709551615}}';
    await fw.applyFile(write('rules.json', `\ufeff {"nftables":[{"table":{"family":"ip","name":"t"}},${counter}]}`));
    expect(ruleset()).toContain('bytes 18446744073709551615');
    await expect(fw.applyFile(write('bad.json', '{"nftables":\n[1 2]}'))).rejects.toThrow(/bad\.json:2:4: /);
  });

  test('include others in alphabetical order, within any block, and share variables', async () => {
    for (const name of ['20-b', '10-a', '.hidden', '30-c.off'])
      write(`d/${name}${name.includes('off') ? '' : '.nft'}`, `mark $m comment "${name}"`);
    write('elsewhere/vars.nft', 'define m = 1');
    const file = write(
      'main.nft',
      'include "vars.nft"\ntable inet t { chain c { include "d/[!x]?*.nft"; include "none/*"; }; }',
    );
    await fw.applyFile(file, { includePaths: [path.join(folder, 'elsewhere')] });
    expect(rules()).toStrictEqual(['meta mark 0x00000001 comment "10-a"', 'meta mark 0x00000001 comment "20-b"']);
  });

  test('an error names the included file', async () => {
    const inner = write('inner.nft', '\ntcp dport 99999');
    const error = await failure(fw.applyFile(write('main.nft', 'table t { chain c { include "inner.nft"; }; }')));
    expect(error).toMatchObject({ file: inner, line: 2, column: 11 });
  });

  test('a missing file, a cycle and a flood of includes are refused', async () => {
    await expect(fw.applyFile(write('m.nft', 'include "nonesuch.nft"'))).rejects.toThrow(
      /m\.nft:1:9: there is no file/,
    );
    write('b.nft', 'include "link.nft"');
    fs.symlinkSync(write('a.nft', 'include "b.nft"'), path.join(folder, 'link.nft'));
    await expect(fw.applyFile(path.join(folder, 'a.nft'))).rejects.toThrow(/b\.nft:1:9: a file includes itself/);
    for (let i = 0; i < 9; i++) write(`${i}.nft`, i === 8 ? '' : `include "${i + 1}.nft"\n`.repeat(20));
    await expect(fw.applyFile(path.join(folder, '0.nft'))).rejects.toThrow('the limit of 10000 files');
  });
});

test('the parser is loaded only when text is used', () => {
  const script = async () => {
    const { Nftables: Client, nft: template } = require('nlkit');
    const loaded = () => Object.keys(require.cache).some((file) => file.endsWith('nftables-parse.js'));
    const client = new Client();
    const fragment = template`add table ${'t'}`;
    await client.table.add({ family: 'ip', name: 't' });
    const before = loaded();
    await client.apply(fragment);
    console.log(before, loaded());
  };
  expect(runNode(script).stdout).toBe('false true\n');
});
