// The wire format of taskstats. linux/taskstats.h.
import {
  array,
  attr,
  chars,
  convert,
  counter64,
  derive,
  enumeration,
  flagSet,
  hidden,
  type Members,
  number64,
  type Output,
  s8,
  schema,
  struct,
  type Type,
  u16,
  u32,
  u64,
  u8,
  whole,
} from '../../codec/internal';
import { defineFamily } from '../definition';
import { ALWAYS } from '../fields';
import {
  ACORE,
  AFORK,
  AGROUP,
  ASU,
  AXSIG,
  TASKSTATS_CMD,
  TASKSTATS_CMD_ATTR,
  TASKSTATS_TYPE as TYPE,
  TS_COMM_LEN,
} from './constants';

const counter = counter64();
const aligned = <Out, In>(type: Type<Out, In>): Type<Out, In> => derive(type, { align: 8 });
const seconds = convert(number64(), { read: (count) => count * 1000, write: (ms: number) => ms / 1000 });

const members = {
  /** The version of the kernel's struct. The fields of later versions are absent. */
  version: u16,
  exitCode: u32,
  flags: flagSet(u8, { fork: AFORK, su: ASU, core: ACORE, xsig: AXSIG, group: AGROUP }),
  nice: s8,
  /** How often it has waited for a CPU. Each such count is followed by the total of those waits. */
  cpuCount: aligned(counter),
  cpuDelayNs: counter,
  blkioCount: counter,
  blkioDelayNs: counter,
  swapinCount: counter,
  swapinDelayNs: counter,
  cpuRunRealNs: counter,
  cpuRunVirtualNs: counter,
  command: chars(TS_COMM_LEN),
  policy: aligned(enumeration(u8, { other: 0, fifo: 1, rr: 2, batch: 3, idle: 5, deadline: 6, ext: 7 })),
  uid: aligned(u32),
  gid: u32,
  pid: u32,
  ppid: u32,
  shortStartTime: hidden(u32),
  elapsedUs: aligned(counter),
  userUs: counter,
  systemUs: counter,
  minorFaults: counter,
  majorFaults: counter,
  /** Resident memory integrated over CPU time, in MiB times microseconds. */
  residentMibUs: counter,
  virtualMibUs: counter,
  maxResidentKib: number64(),
  maxVirtualKib: number64(),
  /** The bytes that passed through `read` and its kin. The kernel rounds this and the next six down to a multiple of 1,024. */
  readChars: counter,
  writeChars: counter,
  readSyscalls: counter,
  writeSyscalls: counter,
  /** The bytes that were fetched from storage. */
  readBytes: counter,
  writeBytes: counter,
  cancelledWriteBytes: counter,
  voluntarySwitches: counter,
  involuntarySwitches: counter,
  userScaledUs: counter,
  systemScaledUs: counter,
  cpuScaledRunRealNs: counter,
  freepagesCount: counter,
  freepagesDelayNs: counter,
  thrashingCount: counter,
  thrashingDelayNs: counter,
  /** In milliseconds since 1970, to the second. */
  startTime: seconds,
  compactCount: counter,
  compactDelayNs: counter,
  tgid: u32,
  groupElapsedUs: aligned(counter),
  exeDevice: number64(),
  exeInode: convert(u64, { read: (inode) => String(inode), write: (text: string) => BigInt(text) }),
  wpcopyCount: counter,
  wpcopyDelayNs: counter,
  irqCount: counter,
  irqDelayNs: counter,
};

export const usual = struct(members);

/** Version 15 alone broke the rule that the struct grows at its end: it has a maximum and a minimum after each delay. */
const version15 = struct(
  Object.fromEntries(
    Object.entries(members).flatMap((member) =>
      member[0].endsWith('DelayNs') ? [member, [`${member[0]}Range`, hidden(array(counter, 2))]] : [member],
    ),
  ) as Members,
);

/** The statistics of one thread. The delays but that for the CPU need the sysctl `kernel.task_delayacct`. */
export type TaskStatistics = Output<typeof usual>;

const statistics: Type<TaskStatistics, never> = {
  read: (source, offset, length) =>
    (u16.read(source, offset, length) === 15 ? version15 : usual).read(source, offset, length) as TaskStatistics,
  write: (out, value) => usual.write(out, value),
};

const aggregate = schema(
  { pid: attr(TYPE.PID, u32), tgid: attr(TYPE.TGID, u32), stats: attr(TYPE.STATS, statistics, ALWAYS) },
  { pad: TYPE.NULL },
);

const reply = schema(
  { thread: attr(TYPE.AGGR_PID, whole(aggregate)), group: attr(TYPE.AGGR_TGID, whole(aggregate)) },
  { pad: TYPE.NULL },
);

export const taskstats = defineFamily({
  name: 'TASKSTATS',
  operations: {
    get: {
      command: TASKSTATS_CMD.GET,
      request: { pid: attr(TASKSTATS_CMD_ATTR.PID, u32), tgid: attr(TASKSTATS_CMD_ATTR.TGID, u32) },
      reply,
      readOnly: true,
    },
  },
  notifications: { exit: { command: TASKSTATS_CMD.NEW, message: reply } },
});
