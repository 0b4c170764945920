// Standard output of the commands.
import { encodeText } from '../codec/internal';

/** A name or comment that is not UTF-8 comes out as the bytes that it is. */
export function writeText(text: string): void {
  const bytes = Buffer.allocUnsafe(Buffer.byteLength(text));
  process.stdout.write(bytes.subarray(0, encodeText(text, bytes, 0)));
}

/** A reader such as `head` may leave early. */
export function endWithOutput(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
    process.exit();
  });
}

/** Lets a command finish its work though its terminal or its reader has gone. */
export function outliveOutput(): void {
  for (const stream of [process.stdout, process.stderr]) stream.removeAllListeners('error').on('error', () => {});
}
