// Prints what stands between the braces of a tunnel object.
import { invalid } from '../../../codec/internal';
import { all, fields, integer, option, type PrintedFields, quoted, spaced, word } from './atoms';

function address(value: unknown): string {
  if (typeof value === 'string' && /^[\da-f.:]+$/i.test(value)) return value;
  throw invalid('an IP address', value);
}

const hex = (value: unknown): string => `0x${BigInt(integer(value)).toString(16)}`;

function optionLines({ type, tunnel }: PrintedFields): string[] {
  if (type === 'geneve') {
    return all(tunnel).map((item) => {
      const found = fields(item, 'class opt-type data');
      return spaced('class', hex(found.class), 'opt-type', hex(found['opt-type']), 'data', quoted(found.data));
    });
  }
  const { gbp, version, index, dir, hwid } = fields(tunnel, 'gbp version index dir hwid');
  return [
    option('gbp', gbp),
    option('version', version),
    option('index', index),
    option('direction', dir, word),
    option('id', hwid),
  ].filter(Boolean);
}

/** The lines, of which those within a block of options start with a tab. */
export function tunnelLines(object: PrintedFields): string[] {
  const addresses = [
    ['ip', 'ipv4'],
    ['ip6', 'ipv6'],
  ].flatMap(([header, version]) => [
    option(`${header} saddr`, object[`src-${version}`], address),
    option(`${header} daddr`, object[`dst-${version}`], address),
  ]);
  const numbers = ['sport', 'dport', 'tos', 'ttl'].map((key) => option(key, object[key] || undefined));
  const options =
    object.type === undefined ? [] : [`${word(object.type)} {`, ...optionLines(object).map((line) => `\t${line}`), '}'];
  return [option('id', object.id), ...addresses, ...numbers, ...options].filter(Boolean);
}
