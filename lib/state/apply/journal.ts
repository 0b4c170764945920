import { hasCode } from '../../core';

/** Codes by which an undo finds that there is nothing to undo. */
const ALREADY = ['EEXIST', 'ENOENT', 'ESRCH', 'ENODEV', 'EADDRNOTAVAIL'];

/** Whether a write lets packets in or through, stops them, or changes the firewall. */
export type Role = 'opens' | 'closes' | 'guards';

/** The writes of one apply, with the way back from each. */
export class Journal {
  private readonly entries: { what: string; role?: Role; undo: () => Promise<unknown> }[] = [];
  /** Describes the writes that follow. */
  subject = '';

  async write(perform: () => Promise<unknown>, undo: () => Promise<unknown>, role?: Role): Promise<void> {
    const entry = { what: this.subject, role, undo };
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
    let isStillOpen = false;
    let lacksFirewall = false;
    for (const { what, role, undo } of this.entries.splice(0).reverse()) {
      if (role === 'guards' && isStillOpen) failures.push(`${what}: it stays, to guard what could not be undone`);
      else if (role === 'closes' && lacksFirewall)
        failures.push(`${what}: it stays, since the old firewall is not back`);
      else {
        try {
          await undo();
          continue;
        } catch (error) {
          if (role !== 'guards' && hasCode(error, ...ALREADY)) continue;
          failures.push(`${what}: ${(error as Error).message}`);
        }
      }
      isStillOpen ||= role === 'opens';
      lacksFirewall ||= role === 'guards';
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
