// Reads the input of `nlkit decode`, and prints it.
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { toJson } from '../../codec/internal';
import { decodeTextFile } from '../../common';
import type { FamilyDefinition } from '../../genl';
import { type Protocol, protocolNumber } from '../../socket';
import { readCapture } from '../../testing/internal';
import { readHexDump } from './hex-dump';
import { captured, type DecodedItem, dumped } from './items';
import { Describer } from './messages';

export interface DecodeCommandOptions {
  protocol?: string;
  json?: boolean;
  details?: boolean;
  hex?: boolean;
  spec?: string[];
  secrets?: boolean;
}

/** The value as plain data: bytes as hex, no undefined fields, and a `bigint` only where a number would not be exact. */
function plain(value: unknown): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  if (Array.isArray(value)) return value.map(plain);
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).filter(([, field]) => field !== undefined);
  return Object.fromEntries(entries.map(([key, field]) => [key, plain(field)]));
}

const INSPECT = { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: 116, compact: 6 };

function textOf(item: DecodedItem): string {
  const { packet, time, protocol, request, name, flags, value, problem, hex } = item;
  const numbers = (['seq', 'port', 'socket', 'group'] as const)
    .filter((key) => item[key])
    .map((key) => `${key} ${item[key]}`);
  const arrow = request === undefined ? undefined : request ? '>' : '<';
  const words = [
    `#${packet}`,
    time?.slice(11, 23),
    protocol,
    arrow,
    name,
    flags?.length ? `[${flags.join(' ')}]` : undefined,
    ...numbers,
  ];
  const lines = [
    words.filter((word) => word !== undefined).join(' ') + (item.withheld ? ' (payload not recorded)' : ''),
    ...(problem === undefined ? [] : [`cannot decode: ${problem}`]),
    ...(value === undefined ? [] : inspect(value, INSPECT).split('\n')),
    ...(hex ? [hex] : []),
  ];
  // Names come from the file, and must not reach the terminal as control characters.
  return lines.map((line) => line.replace(/\p{Cc}/gu, '\ufffd')).join('\n    ');
}

async function loadSpec(spec: string): Promise<FamilyDefinition> {
  const { loadSource, checkSpec, compile } = require('../../genl/internal') as typeof import('../../genl/internal');
  return compile(checkSpec((await loadSource(spec)).root));
}

export async function printFile(path: string, options: DecodeCommandOptions): Promise<void> {
  const given = options.protocol;
  const protocol =
    given === undefined ? undefined : protocolNumber(/^\d+$/.test(given) ? Number(given) : (given as Protocol));
  const describer = new Describer({ ...options, specs: await Promise.all((options.spec ?? []).map(loadSpec)) });
  const [file, bytes] = path === '-' ? ['<stdin>', await buffer(process.stdin)] : [path, await readFile(path)];
  const capture = readCapture(bytes);
  const items = capture
    ? captured(capture, describer, protocol)
    : dumped(readHexDump(decodeTextFile(bytes, file), file), describer, protocol ?? protocolNumber('route'));
  let count = 0;
  try {
    for (const item of items) {
      count++;
      if (item.name === 'malformed') process.exitCode = 1;
      const data = plain(item) as DecodedItem;
      if (!process.stdout.write(`${options.json ? toJson(data) : textOf(data)}\n`)) await once(process.stdout, 'drain');
    }
  } catch (cause) {
    throw new Error(`${file}: ${(cause as Error).message}`, { cause });
  }
  if (count === 0) throw new Error(`${file}: no netlink messages${given === undefined ? '' : ` of protocol ${given}`}`);
}
