// Standard output of the commands.
import { encodeText } from '../codec/internal';

/** A name or comment that is not UTF-8 comes out as the bytes that it is. */
export function writeText(text: string): void {
  const bytes = Buffer.allocUnsafe(Buffer.byteLength(text));
  process.stdout.write(bytes.subarray(0, encodeText(text, bytes, 0)));
}

const escaped = (character: string): string => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;

/** Text that can neither drive a terminal nor start a line. A name can hold any byte. */
export const oneLine = (text: string): string => text.replace(/\p{Cc}/gu, escaped);

/** Likewise for a message that has lines and tabs of its own, such as an error that quotes a file. */
export const printable = (text: string): string => text.replace(/[^\P{Cc}\n\t]/gu, escaped);

/** Ends the process when its output cannot be written. A reader such as `head` may leave early, which is no error. */
export function endWithOutput(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE') process.exit();
    console.error(`nlkit: cannot write the output: ${error.message}`);
    process.exit(1);
  });
}

/** Lets a command finish its work though its terminal or its reader has gone. */
export function outliveOutput(): void {
  for (const stream of [process.stdout, process.stderr]) stream.removeAllListeners('error').on('error', () => {});
}
