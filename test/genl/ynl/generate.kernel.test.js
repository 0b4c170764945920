'use strict';

const fs = require('node:fs');
const path = require('node:path');
const ts = require('typescript');
const { internal } = require('../../support/internal');
const { generateModule } = internal('genl/ynl/generate');
const { loadSource } = internal('genl/ynl/source');
const { runNode } = require('../../support');
const { userFolder } = require('../../support/docs');
const { older, newer, nlkitYnl, root } = require('./dialects');

jest.setTimeout(180_000);

const OPTIONS = {
  ...{ strict: true, noEmit: true, target: ts.ScriptTarget.ES2023, module: ts.ModuleKind.Node16 },
  ...{ types: ['node'], typeRoots: [path.join(root, 'node_modules/@types')] },
  // A quick build writes no declarations.
  paths: { nlkit: [path.join(root, 'lib/index.ts')], 'nlkit/codec': [path.join(root, 'lib/codec/index.ts')] },
};

// The library's sources are parsed once for all tests.
const host = ts.createCompilerHost(OPTIONS);
const [parse, parsed] = [host.getSourceFile, new Map()];
host.getSourceFile = (name, ...rest) => parsed.get(name) ?? parsed.set(name, parse(name, ...rest)).get(name);

/** What `tsc --strict` says of these modules. */
function complaints(modules) {
  const folder = userFolder();
  const files = Object.entries(modules).map(([name, text]) => {
    fs.writeFileSync(path.join(folder, name), text);
    return path.join(folder, name);
  });
  const program = ts.createProgram(files, OPTIONS, host);
  return files
    .map((file) => program.getSourceFile(file))
    .flatMap((source) => [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)])
    .map(({ file, start, messageText }) => {
      const { line } = file.getLineAndCharacterOfPosition(start);
      return `${path.basename(file.fileName)}:${line + 1}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
    });
}

async function modulesFor(files) {
  const modules = {};
  for (const file of files) modules[`${path.basename(file, '.yaml')}.ts`] = generateModule(await loadSource(file));
  return modules;
}

const USES_ETHTOOL = `
import { open } from './ethtool';
export async function use() {
  const ethtool = await open();
  const count: number | undefined = (await ethtool.do('channels-get', { header: { 'dev-name': 'a0' } }))['rx-count'];
  // @ts-expect-error: no such operation
  await ethtool.do('channel-get');
  // @ts-expect-error: a name is a string
  await ethtool.dump('channels-get', { header: { 'dev-name': 1 } });
  for await (const event of ethtool.watch()) if (event.type === 'rings-ntf') return event.value['rx-max'] ?? count;
}`;

older.test('the module of every spec in the older dialect passes tsc --strict, and types its calls', async () => {
  const modules = await modulesFor([...older.all(), path.join(__dirname, 'sample.yaml')]);
  expect(complaints({ ...modules, 'use.ts': USES_ETHTOOL })).toEqual([]);
});

newer.test('the module of every spec in the newer dialect passes tsc --strict', async () => {
  expect(complaints(await modulesFor(newer.all()))).toEqual([]);
});

test('names that are no identifiers give types that are', async () => {
  const names = ['--kernel-time', '802-11', 'a.b', 'a b', 'Promise', '-'];
  const sets = names.map((name) => ({ name, attributes: [{ name, type: 'u8' }] }));
  const list = names.map((name) => ({ name, 'attribute-set': name, do: {} }));
  const text = generateModule(await loadSource({ name: 'odd', 'attribute-sets': sets, operations: { list } }));
  expect(complaints({ 'odd.ts': text })).toEqual([]);
});

test('defineFamily and the typed clients infer their types', () => {
  const use = `
import { defineFamily, Ethtool, Genetlink, Ipvs, Taskstats, WireGuard } from 'nlkit';
import { attr, string, u32 } from 'nlkit/codec';
export async function use(wg: WireGuard, ipvs: Ipvs, ethtool: Ethtool, taskstats: Taskstats) {
  const attributes = { id: attr(1, u32, { required: true }), name: attr(2, string) };
  const mine = await new Genetlink().open(
    defineFamily({ name: 'x', attributes, operations: { get: { command: 1, reply: true } } }),
  );
  const name: string | undefined = (await mine.do('get', { id: 1 })).name;
  // @ts-expect-error: the id is required
  await mine.do('get', { name });

  const device = await wg.device.get('wg0', { bigint: true });
  const bytes: bigint = device.peers[0].rxBytes;
  await wg.device.replace(device.dev, device);
  await wg.peer.addMany(await wg.peer.list());
  await ipvs.service.addMany(await ipvs.service.list());
  await ipvs.destination.addMany(await ipvs.destination.list());
  await ipvs.destination.delMany(await ipvs.destination.list());
  await ethtool.rings.set('a0', await ethtool.rings.get('a0'));
  await ethtool.linkModes.set('a0', await ethtool.linkModes.get('a0'));
  // @ts-expect-error: a count is a number
  await ethtool.channels.set('a0', { rx: '1' });
  // @ts-expect-error: the kernel gives no uid for a process
  (await taskstats.get({ tgid: 1 })).uid;
  return bytes + (await taskstats.get({ pid: 1 }, { bigint: true })).userUs;
}`;
  expect(complaints({ 'use.ts': use })).toEqual([]);
});

older.test('what nlkit ynl --generate prints runs without the yaml package', () => {
  const { stdout } = nlkitYnl('--spec', older.path('nlctrl'), '--generate');
  const file = path.join(userFolder(), 'nlctrl.js');
  fs.writeFileSync(file, ts.transpile(stdout, { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 }));
  const script = async (module) => {
    const family = await (await require(module).open()).do('getfamily', { 'family-name': 'nlctrl' });
    console.log(family['family-id'], Object.keys(require.cache).filter((name) => name.includes('/yaml/')).length);
  };
  expect(runNode(script, { args: [file] }).stdout).toBe('16 0\n');
});
