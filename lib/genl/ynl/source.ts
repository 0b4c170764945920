// Finds a spec file and parses it, keeping the means to point into it.
import { createReadStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { release } from 'node:os';
import { delimiter, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import type { Document } from 'yaml';
import { invalid, suggest } from '../../codec/internal';
import { decodeTextFile, locate, placeMessage } from '../../common';
import { SpecNode, type SpecPath } from './part';

/** The most bytes that a spec may have, packed or unpacked. The kernel's largest has under a twentieth of this. */
const LIMIT = 2 << 20;
const SUFFIXES = ['.yaml', '.yaml.gz'];
const SUFFIX = /\.ya?ml(\.gz)?$/;
const IN_TREE = 'Documentation/netlink/specs';

async function namesIn(folder: string): Promise<string[]> {
  return await readdir(folder).catch(() => []);
}

/** The folders of versioned packages in `parent`, newest first. */
async function versions(parent: string, pattern: RegExp): Promise<string[]> {
  const names = (await namesIn(parent)).filter((name) => pattern.test(name));
  return names.sort((a, b) => b.localeCompare(a, 'en', { numeric: true })).map((name) => join(parent, name, IN_TREE));
}

async function specFolders(): Promise<string[]> {
  return [
    ...(process.env.NLKIT_YNL_PATH ?? '').split(delimiter).filter(Boolean),
    '/usr/local/share/ynl/specs',
    '/usr/share/ynl/specs',
    join('/lib/modules', release(), 'build', IN_TREE),
    ...(await versions('/usr/share/doc', /^(linux|kernel)-doc/)),
    ...(await versions('/usr/src', /^linux/)),
  ];
}

/** A path is taken as it is. A bare name is tried here, and then where distributions install specs. */
async function find(name: string): Promise<string> {
  if (name.includes('/') || (await stat(name).catch(() => undefined))?.isFile()) return name;
  const stem = name.replace(SUFFIX, '');
  // The kernel renamed its specs from rt_link to rt-link.
  const files = [stem, stem.replaceAll('_', '-'), stem.replaceAll('-', '_')].flatMap((one) =>
    SUFFIXES.map((suffix) => one + suffix),
  );
  for (const file of files) if ((await stat(file).catch(() => undefined))?.isFile()) return file;
  const folders = await specFolders();
  const installed = new Set<string>();
  for (const folder of folders) {
    const names = await namesIn(folder);
    const file = files.find((one) => names.includes(one));
    if (file !== undefined) return join(folder, file);
    for (const other of names) if (SUFFIX.test(other)) installed.add(other.replace(SUFFIX, ''));
  }
  const cure =
    installed.size > 0
      ? suggest(stem, installed)
      : "pass a path, set NLKIT_YNL_PATH, or install the kernel's documentation (on Debian, linux-doc)";
  throw Object.assign(new Error(`no YNL spec '${name}' here or in ${folders.join(', ')}; ${cure}`), { code: 'ENOENT' });
}

async function readSpec(file: string): Promise<string> {
  const tooLarge = (): Error => new RangeError(`${file}: a spec may have at most ${LIMIT} bytes`);
  let bytes = await buffer(createReadStream(file, { end: LIMIT })).catch((error: NodeJS.ErrnoException) => {
    if (error.syscall === 'read') error.message += ` '${file}'`;
    throw error;
  });
  if (bytes.length > LIMIT) throw tooLarge();
  if (bytes[0] === 0x1f && bytes[1] === 0x8b) {
    bytes = await promisify(gunzip)(bytes, { maxOutputLength: LIMIT }).catch((cause: NodeJS.ErrnoException) => {
      if (cause.code === 'ERR_BUFFER_TOO_LARGE') throw tooLarge();
      throw new TypeError(`${file}: damaged gzip data: ${cause.message}`, { cause });
    });
  }
  return decodeTextFile(bytes, file);
}

/** The start and end of the node at `path`, or of the nearest that encloses it. */
function rangeOf(yaml: typeof import('yaml'), document: Document, path: SpecPath): readonly number[] {
  let node: unknown = document.contents;
  let range: readonly number[] = document.contents?.range ?? [0, 0];
  for (const step of path) {
    if (yaml.isAlias(node)) node = node.resolve(document);
    if (!yaml.isCollection(node)) break;
    const pair = yaml.isMap(node) ? node.items.find(({ key }) => String(key) === step) : undefined;
    node = node.get(step, true);
    // A collection starts on the line after its key.
    const marked = pair && !yaml.isScalar(node) ? pair.key : node;
    if (yaml.isNode(marked) && marked.range) range = marked.range;
  }
  return range;
}

/** A spec before it is checked. */
export interface SpecSource {
  readonly root: SpecNode;
  /** The file's SPDX expression. */
  readonly licence?: string;
}

/** Reads a spec from its name, its path or its parsed form. */
export async function loadSource(spec: unknown): Promise<SpecSource> {
  if (typeof spec === 'object' && spec !== null && !(spec instanceof URL) && !ArrayBuffer.isView(spec)) {
    return { root: SpecNode.of(spec, (_path, problem) => new TypeError(`YNL spec: ${problem}`)) };
  }
  const name = spec instanceof URL ? (await import('node:url')).fileURLToPath(spec) : spec;
  if (typeof name !== 'string' || name === '') throw invalid("a spec's name, path or parsed object", spec);
  const file = await find(name);
  const text = await readSpec(file);
  const errorAt = ([start, end]: readonly number[], problem: string): Error => {
    const place = locate({ text, file }, start, end - start);
    return Object.assign(new SyntaxError(placeMessage(place, problem)), { file, line: place.line });
  };

  const yaml = require('yaml') as typeof import('yaml');
  const document = yaml.parseDocument(text, { merge: true, prettyErrors: false, logLevel: 'error' });
  const [fault] = document.errors;
  if (fault) throw errorAt(fault.pos, fault.message);
  let data: unknown;
  try {
    data = document.toJS({ maxAliasCount: 10_000 });
  } catch (error) {
    const { message } = error as Error;
    throw errorAt([Math.max(0, text.indexOf(`*${/: (\S+)$/.exec(message)?.[1] ?? ''}`)), 0], message);
  }
  return {
    root: SpecNode.of(data, (path, problem) => errorAt(rangeOf(yaml, document, path), problem)),
    licence: /^# *SPDX-License-Identifier: *([\w .()+-]+)$/m.exec(text)?.[1].trim(),
  };
}
