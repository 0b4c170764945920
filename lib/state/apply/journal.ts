import { hasCode } from '../../core/errors';

/** Codes by which an undo finds that there is nothing to undo. */
const ALREADY = ['EEXIST', 'ENOENT', 'ESRCH', 'ENODEV', 'EADDRNOTAVAIL'];

/** The writes of one apply, with the way back from each. */
export class Journal {
  private readonly entries: { what: string; undo: () => Promise<unknown> }[] = [];
  /** Describes the writes that follow. */
  subject = '';

  async write(perform: () => Promise<unknown>, undo: () => Promise<unknown>): Promise<void> {
    const entry = { what: this.subject, undo };
    try {
      await perform();
      this.entries.push(entry);
    } catch (error) {
      if ((error as { maybeApplied?: boolean }).maybeApplied) this.entries.push(entry);
      throw error;
    }
  }

  /** Undoes all, the last first, and gives a line for each write that it could not. */
  async rollBack(): Promise<string[]> {
    const failures = [];
    for (const { what, undo } of this.entries.splice(0).reverse()) {
      try {
        await undo();
      } catch (error) {
        if (!hasCode(error, ...ALREADY)) failures.push(`${what}: ${(error as Error).message}`);
      }
    }
    return failures;
  }
}

/** Waits for a write, and takes these codes for success. */
export async function tolerating(write: Promise<unknown>, ...codes: string[]): Promise<void> {
  try {
    await write;
  } catch (error) {
    if (!hasCode(error, ...codes)) throw error;
  }
}
