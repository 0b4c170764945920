// Errors in the layout of nft, whose words for the kernel's codes programs search for.
import { NetlinkError } from '../../core';
import type { NftError } from '../../nftables';

/** The C library's texts. Those of Node differ. */
const CODE_TEXTS: Readonly<Record<string, string | undefined>> = {
  EPERM: 'Operation not permitted',
  ENOENT: 'No such file or directory',
  EINTR: 'Interrupted system call',
  E2BIG: 'Argument list too long',
  EAGAIN: 'Resource temporarily unavailable',
  ENOMEM: 'Cannot allocate memory',
  EACCES: 'Permission denied',
  EBUSY: 'Device or resource busy',
  EEXIST: 'File exists',
  ENODEV: 'No such device',
  EISDIR: 'Is a directory',
  EINVAL: 'Invalid argument',
  ENFILE: 'Too many open files in system',
  EFBIG: 'File too large',
  ENOSPC: 'No space left on device',
  EMLINK: 'Too many links',
  ERANGE: 'Numerical result out of range',
  ENAMETOOLONG: 'File name too long',
  ENOTEMPTY: 'Directory not empty',
  ELOOP: 'Too many levels of symbolic links',
  ENODATA: 'No data available',
  EOVERFLOW: 'Value too large for defined data type',
  EMSGSIZE: 'Message too long',
  EPROTONOSUPPORT: 'Protocol not supported',
  EOPNOTSUPP: 'Operation not supported',
  ENOTSUP: 'Operation not supported',
  EAFNOSUPPORT: 'Address family not supported by protocol',
  ENOBUFS: 'No buffer space available',
};

/** As many as nft prints. */
const SHOWN_ERRORS = 10;
const MISSING_NAME = /^there is no (?:table \S+ (\S+)|[\w ]+ '(.+)' in table)/;

type PlacedError = Error & Pick<NftError, 'file' | 'line' | 'column'>;

/** An error's parts: the problem, and for one that points into text, the source line and the marker below it. */
interface Report {
  problem: string;
  source?: string;
  marker?: string;
}

/** Points at a name in the marked part of the source line. */
function markName({ source = '', marker = '' }: Report, name: string): string | undefined {
  const words = [...source.matchAll(/[^\s"{},;@]+/g)];
  // The first two words of a command are its verb and its kind.
  const word = words.filter(({ index }) => marker[index] === '^').find(([text], i) => text === name && i > 0);
  return word && source.slice(0, word.index).replace(/[^\t]/g, ' ') + '^'.repeat(name.length);
}

/** nft's words for a refusal. The library's explanation follows them, unless the marker says the same. */
function refusalReport(error: NetlinkError, report: Report): Report {
  const text = CODE_TEXTS[error.code] ?? error.code;
  const explanation = report.problem
    .slice(report.problem.indexOf(`${error.code}: `) + error.code.length + 2)
    .replace(/; \d+ more failed$/, '');
  const [, table, name = table] = MISSING_NAME.exec(explanation) ?? [];
  const marker = name === undefined ? undefined : markName(report, name);
  const isRead = /^(list|get|reset) /.test(error.operation);
  const usual = new NetlinkError({ operation: '', errno: error.errno }).message;
  const isPlain = marker !== undefined || usual.endsWith(`: ${explanation.replace(/ \(attribute \w+\)$/, '')}`);
  const problem = `${isRead && name !== undefined ? '' : 'Could not process rule: '}${text}${isPlain ? '' : `; ${explanation}`}`;
  return { ...report, problem, marker: marker ?? report.marker };
}

function reportOf(error: PlacedError): Report {
  const lines = error.message.split('\n');
  const [source, marker] = error.line === undefined ? [] : lines.splice(-2);
  const place = `${error.line}:${error.column}: `;
  const message = lines.join('\n');
  const report = {
    problem:
      source === undefined
        ? message.replace(/^run(File)?: /, '')
        : message.slice(message.indexOf(place) + place.length),
    source,
    marker,
  };
  if (error instanceof NetlinkError) return refusalReport(error, report);
  const { path, code = '' } = error as NodeJS.ErrnoException;
  if (path !== undefined) return { ...report, problem: `Could not open file "${path}": ${CODE_TEXTS[code] ?? code}` };
  return error instanceof SyntaxError ? { ...report, problem: `syntax error, ${report.problem}` } : report;
}

function layOut(error: PlacedError): string {
  const { problem, source, marker } = reportOf(error);
  if (source === undefined || marker === undefined) return `internal:0:0-0: Error: ${problem}\n\n`;
  const shift = marker.indexOf('^') - (error.message.split('\n').at(-1) as string).indexOf('^');
  const column = (error.column as number) + shift;
  const file = error.file === '<stdin>' ? '/dev/stdin' : error.file;
  const place = file === undefined ? '' : `${file}:${error.line}:${column}-${column + marker.trim().length - 1}: `;
  return `${place}Error: ${problem}\n${source}\n${marker}\n`;
}

/** What nft would print for this failure, and for the others of the same transaction. */
export function errorText(error: NftError): string {
  const others = error.failures?.slice(1, SHOWN_ERRORS).map((failure) => failure.error) ?? [];
  return [error, ...others].map(layOut).join('');
}
