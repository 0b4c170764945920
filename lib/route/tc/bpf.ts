// The program of a bpf filter or action. linux/filter.h: struct sock_filter.
import { array, attr, badInput, convert, hex, invalid, sizedString, struct, u16, u32, u8 } from '../../codec/internal';

export const sockFilter = struct({ code: u16, jt: u8, jf: u8, k: u32 });

function instructionsOf(text: string): { code: number; jt: number; jf: number; k: number }[] {
  const [count, ...lines] =
    typeof text === 'string'
      ? text
          .trim()
          .replace(/,$/, '')
          .split(/\s*[,\n]\s*/)
      : [];
  if (lines.length === 0 || Number(count) !== lines.length || !lines.every((line) => /^\d+( +\d+){3}$/.test(line))) {
    throw invalid("a count and that many instructions, such as '1,6 0 0 4294967295'", text);
  }
  return lines.map((line) => line.split(/ +/).map(Number)).map(([code, jt, jf, k]) => ({ code, jt, jf, k }));
}

const instructions = convert(array(sockFilter), {
  read: (program) => [program.length, ...program.map(({ code, jt, jf, k }) => `${code} ${jt} ${jf} ${k}`)].join(),
  write: instructionsOf,
});

const instructionCount = convert(u16, { read: () => '', write: (text: string) => instructionsOf(text).length });

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the table is its own type.
export function programAttributes(ids: Record<'OPS' | 'OPS_LEN' | 'FD' | 'NAME' | 'TAG' | 'ID', number>) {
  return {
    /** A classic program, as tc's `bytecode` takes it and `tcpdump -ddd` prints it. */
    bytecode: [attr(ids.OPS_LEN, instructionCount, { writeOnly: true }), attr(ids.OPS, instructions)],
    /** The descriptor of a loaded eBPF program. It must stay open until the call settles. */
    fd: attr(ids.FD, u32, { writeOnly: true }),
    /** A label for an eBPF program. */
    name: attr(ids.NAME, sizedString(0, 256)),
    /** The id of the eBPF program. */
    id: attr(ids.ID, u32, { readOnly: true }),
    /** The hash of the eBPF program, as hex. */
    tag: attr(ids.TAG, hex, { readOnly: true }),
  } as const;
}

/** Throws unless there is exactly one program. */
export function checkProgram({ bytecode, fd }: { bytecode?: unknown; fd?: unknown }): void {
  if ((bytecode === undefined) !== (fd === undefined)) return;
  throw badInput("needs either 'bytecode' or the 'fd' of an eBPF program");
}
