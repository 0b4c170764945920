// `nlkit show` and `nlkit monitor`.
import { once } from 'node:events';
import { Argument, type Command } from 'commander';
import { toJson } from '../codec/internal';
import type { RouteFilter, Rtnetlink, RtnetlinkTopic } from '../route';
import { oneLine } from './output';
import { netnsOption } from './shared';

type Row = Record<string, unknown>;

interface ShowFlags {
  netns?: string;
  json?: boolean;
  dev?: string;
  table?: string;
  4?: boolean;
  6?: boolean;
}

const hop = ({ gateway, devName, weight }: Row): string => `${gateway ?? ''}@${devName}*${weight}`;

/** The columns of each kind: a field's name, or a way to work the cell out. */
const COLUMNS: Record<string, Record<string, string | ((row: Row) => unknown)>> = {
  link: {
    index: 'index',
    name: 'name',
    kind: 'kind',
    state: (row) => (row.up ? row.operstate : 'off'),
    mtu: 'mtu',
    address: 'address',
    master: 'masterName',
  },
  addr: {
    dev: 'devName',
    address: (row) => `${row.address}/${row.prefixLength}`,
    peer: 'peer',
    scope: 'scope',
    flags: 'flags',
    valid: 'validLft',
  },
  route: {
    dst: 'dst',
    type: 'type',
    gateway: (row) => (row.nexthops as Row[] | undefined)?.map(hop) ?? row.gateway,
    dev: 'devName',
    table: 'table',
    metric: 'metric',
    protocol: 'protocol',
    prefsrc: 'prefsrc',
    flags: 'flags',
  },
  rule: {
    priority: 'priority',
    family: 'family',
    match: (row) => {
      const rest = Object.entries(row).filter(
        ([key, value]) =>
          !/^(priority|family|action|table|protocol|flags)$/.test(key) &&
          value !== false &&
          (value !== 0 || key !== 'tos'),
      );
      return rest.map(([key, value]) => `${key}=${toJson(value).replaceAll('"', '')}`);
    },
    action: 'action',
    table: 'table',
  },
  neigh: { address: 'address', dev: 'devName', lladdr: 'lladdr', state: 'state', flags: 'flags' },
  qdisc: {
    dev: 'devName',
    kind: 'kind',
    handle: 'handle',
    parent: 'parent',
    ...Object.fromEntries(
      ['bytes', 'packets', 'drops', 'backlog'].map((key) => [key, (row: Row) => (row.stats as Row | undefined)?.[key]]),
    ),
  },
};

/** A name can hold any byte, and must not drive the terminal. */
function cellsOf(kind: string, row: Row): string[] {
  return Object.values(COLUMNS[kind]).map((column) =>
    String((typeof column === 'string' ? row[column] : column(row)) ?? '').replace(/\p{Cc}/gu, '?'),
  );
}

function tableOf(kind: string, rows: readonly Row[]): string {
  const cells = rows.map((row) => cellsOf(kind, row));
  const header = Object.keys(COLUMNS[kind]).map((name) => name.toUpperCase());
  const used = header.map((_, i) => i).filter((i) => cells.length === 0 || cells.some((line) => line[i] !== ''));
  const widths = header.map((name, i) => cells.reduce((width, line) => Math.max(width, line[i].length), name.length));
  return [header, ...cells]
    .map((line) =>
      used
        .map((i) => (line[i] || '-').padEnd(widths[i]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

function open({ netns }: ShowFlags): Rtnetlink {
  return new (require('../route') as typeof import('../route')).Rtnetlink({ netns });
}

function familyOf(kind: string, flags: ShowFlags): 'inet' | 'inet6' | undefined {
  if (!flags[4] && !flags[6]) return undefined;
  if (!['addr', 'route', 'rule', 'neigh'].includes(kind))
    throw new Error('-4 and -6 are for addr, route, rule and neigh');
  return flags[4] && flags[6] ? undefined : flags[4] ? 'inet' : 'inet6';
}

function list(ip: Rtnetlink, kind: string, { dev, table }: ShowFlags, family?: string): Promise<object[]> {
  const options = { names: true, bigint: true };
  const number = (/^\d+$/.test(table ?? '') ? Number(table) : table) as RouteFilter['table'];
  const filter: object = {
    ...(dev !== undefined && { [kind === 'link' ? 'index' : 'dev']: dev }),
    ...(table !== undefined && { table: number }),
    ...(family !== undefined && { family }),
  };
  return (kind === 'qdisc' ? ip.tc.qdisc : ip[kind as 'addr']).list(filter, options);
}

async function showConfig({ netns, json, dev, table }: ShowFlags): Promise<void> {
  if ((dev ?? table) !== undefined) throw new Error('a config is of the whole namespace: leave out --dev and --table');
  const { captureNetwork } = require('../state/internal') as typeof import('../state/internal');
  const { stringify } = require('yaml') as typeof import('yaml');
  const config = await captureNetwork({ netns });
  process.stdout.write(json ? `${toJson(config)}\n` : stringify(config, { lineWidth: 0, blockQuote: 'literal' }));
}

async function show(kind: string, options: ShowFlags): Promise<void> {
  const family = familyOf(kind, options);
  if (kind === 'config') return showConfig(options);
  const ip = open(options);
  const rows = await list(ip, kind, options, family).finally(() => ip.close());
  console.log(options.json ? toJson(rows) : tableOf(kind, rows as Row[]));
}

async function monitor(kinds: RtnetlinkTopic[], options: ShowFlags): Promise<void> {
  const ip = open(options);
  try {
    const topics = kinds.length > 0 ? [...new Set([...kinds, 'link' as const])] : undefined;
    const watch = ip.watch(topics, { names: true, bigint: true });
    // What goes with its link is announced when the kernel can no longer be asked for that link's name.
    const known = new Map((await ip.link.list()).map(({ index, name }) => [index, name]));
    for await (const event of watch) {
      if (event.type === 'link') {
        if (event.action === 'new') known.set(event.value.index, event.value.name);
        else known.delete(event.value.index);
        if (topics && !kinds.includes('link')) continue;
      } else if (event.type !== 'overflow') {
        const value = event.value as Row;
        if (known.has(value.dev as number)) value.devName ??= known.get(value.dev as number);
      }
      let line = options.json ? toJson(event) : 'overflow: some events were lost';
      if (!options.json && event.type !== 'overflow') {
        const names = Object.keys(COLUMNS[event.type] ?? {});
        const cells = names.length > 0 ? cellsOf(event.type, event.value as Row) : [];
        const fields = cells.flatMap((cell, i) => (cell === '' ? [] : `${names[i]} ${cell}`));
        line = `${event.action} ${event.type} ${fields.join(' ') || oneLine(toJson(event.value))}`;
      }
      if (!process.stdout.write(`${line}\n`)) await once(process.stdout, 'drain');
    }
  } finally {
    await ip.close();
  }
}

export function addShow(program: Command): void {
  program
    .command('show')
    .description('print a table of links, addresses, routes, rules, neighbours or qdiscs, or the network as a config')
    .addArgument(new Argument('<objects>').choices([...Object.keys(COLUMNS), 'config']))
    .option('--dev <device>', 'only those of this device')
    .option('--table <table>', 'the routing table, or all')
    .option('-4', 'only those of IPv4')
    .option('-6', 'only those of IPv6')
    .option('-j, --json', 'print JSON')
    .addOption(netnsOption())
    .action(show);
  program
    .command('monitor')
    .description('print changes as they happen')
    .argument('[objects...]', 'such as link, addr or route; by default all')
    .option('-j, --json', 'print a line of JSON for each')
    .addOption(netnsOption())
    .action(monitor);
}
