// A config from an object or a file, checked, with the means to say where a key stands.
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type * as Yaml from 'yaml';
import { complaintOf } from '../../codec/internal';
import { locate, placeMessage, readTextFile, type SourceText } from '../../common';
import { checkConfig } from './check';
import { stepsOf } from './spellings';
import type { AnyNetworkConfig, NetworkConfig } from './types';
import { readKeys, withoutKeys } from './wireguard';

/** A config, or the path of a YAML or JSON file that holds one. */
export type ConfigSource = NetworkConfig<number | string> | string | URL;

export interface LoadedConfig {
  readonly config: AnyNetworkConfig;
  /** The ruleset, with its place in the file. */
  readonly ruleset?: SourceText;
  /** The WireGuard keys, by the path that the config gives. */
  readonly keys: ReadonlyMap<string, string>;
  /** Puts the key, and in a file its line, into an error. */
  blame(key: string, error: Error, problem?: string): Error;
}

type ParsedConfig = Omit<LoadedConfig, 'keys'>;

function reworded(error: Error, message: string, fields: object): Error {
  error.stack = error.stack?.replace(error.message, () => message);
  return Object.assign(error, { message }, fields);
}

function checked(config: unknown, isText: boolean, blame: LoadedConfig['blame']): AnyNetworkConfig {
  try {
    checkConfig(config, isText);
    return config;
  } catch (error) {
    const complaint = complaintOf(error);
    if (complaint === undefined) throw error;
    const unknown = /^unknown key '(.*?)';/.exec(complaint.problem)?.[1];
    throw blame([complaint.path, unknown].filter(Boolean).join('.'), error as Error, complaint.problem);
  }
}

function bareRuleset({ ruleset }: AnyNetworkConfig): SourceText | undefined {
  return ruleset === undefined ? undefined : { text: ruleset, file: 'ruleset' };
}

function fromObject(given: AnyNetworkConfig): ParsedConfig {
  const blame: LoadedConfig['blame'] = (key, error, problem = error.message) =>
    reworded(error, `config: ${key && `${key}: `}${problem}`, { key });
  const config = structuredClone(checked(given, false, blame));
  return { config, blame, ruleset: bareRuleset(config) };
}

/** The offset of the deepest part of the path that the document has. */
function offsetOf({ isMap, isScalar, isSeq }: typeof Yaml, root: unknown, key: string): number {
  let node = root as Yaml.Node | undefined;
  let offset = node?.range?.[0] ?? 0;
  for (const step of stepsOf(key)) {
    const pair = isMap(node) ? node.items.find((item) => isScalar(item.key) && item.key.value === step) : undefined;
    node = (isSeq(node) ? node.items[step as number] : pair?.value) as Yaml.Node | undefined;
    offset = ((pair?.key ?? node) as Yaml.Node | undefined)?.range?.[0] ?? offset;
  }
  return offset;
}

/** A block of text is taken as it stands in the file, indentation and all, so that columns are right too. */
function rulesetIn(source: SourceText, node: Yaml.Scalar<string>): SourceText {
  const [start, end] = node.range as Yaml.Range;
  const { line } = locate(source, start);
  if (node.type !== 'BLOCK_LITERAL') return { text: node.value, file: source.file, firstLine: line };
  return { text: source.text.slice(source.text.indexOf('\n', start) + 1, end), file: source.file, firstLine: line + 1 };
}

function fromText(source: SourceText): ParsedConfig {
  const yaml = require('yaml') as typeof Yaml;
  const placed = (offset: number, key: string, error: Error, problem: string): Error => {
    const { excerpt, ...place } = locate(source, offset);
    return reworded(
      error,
      placeMessage({ ...place, excerpt: withoutKeys(excerpt) }, `${key && `${key}: `}${problem}`),
      { ...place, key },
    );
  };
  const document = yaml.parseDocument(source.text, { schema: 'failsafe', merge: true, prettyErrors: false });
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) throw placed(fault.pos[0], '', new SyntaxError(fault.message), fault.message);
  const blame: LoadedConfig['blame'] = (key, error, problem = error.message) =>
    placed(offsetOf(yaml, document.contents, key), key, error, problem);

  // `master: null` must not name a device 'null'.
  yaml.visit(document, {
    Scalar(role, node) {
      if (role !== 'key' && node.type === 'PLAIN' && /^(null|~|)$/i.test(node.value as string)) node.value = null;
    },
  });
  let value;
  try {
    // Through JSON, so that aliases of one node become copies and a cycle is an error.
    value = JSON.parse(JSON.stringify(document.toJS({ maxAliasCount: 10_000 }) ?? {}));
  } catch (error) {
    throw blame('', new SyntaxError((error as Error).message.split('\n')[0]));
  }
  // Lists whose entries are commented out are empty. With no comment and nothing else, the file was cut short.
  const [first, ...others] = Object.entries(value ?? {}).filter(([key]) => key !== 'version');
  if (first && [first, ...others].every(([, list]) => list === null) && !/:\s+#/.test(source.text)) {
    throw blame(first[0], new TypeError('expected an array, got null; for an empty one, say []'));
  }
  const config = checked(value, true, blame);
  const node = document.get('ruleset', true);
  const ruleset = yaml.isScalar<string>(node) ? rulesetIn(source, node) : bareRuleset(config);
  return { config, blame, ruleset };
}

/** Reads and checks a config, with the files of its keys. */
export async function loadConfig(source: ConfigSource): Promise<LoadedConfig> {
  const file = source instanceof URL ? fileURLToPath(source) : source;
  const parsed = typeof file === 'string' ? fromText({ file, text: await readTextFile(file) }) : fromObject(file);
  const folder = typeof file === 'string' ? dirname(file) : '.';
  return { ...parsed, keys: await readKeys(parsed.config, folder, parsed.blame) };
}
