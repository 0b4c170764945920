// The clients' own tables, seen from the kernel's side.
import { LITTLE, Schema, type TablePlan, viewOf } from '../../codec/internal';
import { ERRNO } from '../../socket';

/** The fake kernel's "no". */
export class FakeRefusal extends Error {
  readonly errno: number;

  constructor(
    code: keyof typeof ERRNO,
    /** The extended ACK. */
    readonly text?: string,
  ) {
    super(code);
    this.errno = -ERRNO[code];
  }
}

/** What Linux does and the fake does not. It says so rather than give a wrong answer. */
export function unsupported(what: string): FakeRefusal {
  return new FakeRefusal('EOPNOTSUPP', `the fake kernel does not support ${what}`);
}

/** A table that writes all that the plan reads, such as the states that a client may not set. */
export function kernelSide(plan: TablePlan): Schema<unknown, object> {
  const members = plan.members.map((member) => ({ ...member, writes: member.reads }));
  const slots = plan.slots?.map((slot) => ({
    ...slot,
    writes: slot.reads,
    inline: slot.inline && kernelSide(slot.inline.plan),
  }));
  return new Schema({ ...plan, members, slots }, {});
}

export function wordAt(payload: Buffer, offset: number): number {
  return viewOf(payload).getUint32(offset, LITTLE);
}

/** Sets bits that the tables keep out of requests. */
export function withBits(payload: Buffer, offset: number, bits: number): Buffer {
  viewOf(payload).setUint32(offset, wordAt(payload, offset) | bits, LITTLE);
  return payload;
}
