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
  /** The wait status of a task that has ended. */
  exitCode: u32,
  /** Accounting flags, such as whether it forked without an exec. */
  flags: flagSet(u8, { fork: AFORK, su: ASU, core: ACORE, xsig: AXSIG, group: AGROUP }),
  /** Its nice value. */
  nice: s8,
  /** How often it has waited for a CPU. Each such count is followed by the total of those waits. */
  cpuCount: aligned(counter),
  /** The nanoseconds that it waited for a processor. */
  cpuDelayNs: counter,
  /** How often it waited for block I/O. */
  blkioCount: counter,
  /** The nanoseconds that it waited for block I/O. */
  blkioDelayNs: counter,
  /** How often it waited for a page from swap. */
  swapinCount: counter,
  /** The nanoseconds that it waited for pages from swap. */
  swapinDelayNs: counter,
  /** The nanoseconds that it ran, by the wall clock. */
  cpuRunRealNs: counter,
  /** The nanoseconds that it ran, by the scheduler's clock. */
  cpuRunVirtualNs: counter,
  /** The name of its program. */
  command: chars(TS_COMM_LEN),
  /** Its scheduling policy. */
  policy: aligned(enumeration(u8, { other: 0, fifo: 1, rr: 2, batch: 3, idle: 5, deadline: 6, ext: 7 })),
  /** Its user id. */
  uid: aligned(u32),
  /** Its group id. */
  gid: u32,
  /** The thread's id. */
  pid: u32,
  /** The id of its parent process. */
  ppid: u32,
  shortStartTime: hidden(u32),
  /** The microseconds since it began. */
  elapsedUs: aligned(counter),
  /** The microseconds that it ran in user mode. */
  userUs: counter,
  /** The microseconds that it ran in the kernel. */
  systemUs: counter,
  /** Page faults that needed no I/O. */
  minorFaults: counter,
  /** Page faults that needed I/O. */
  majorFaults: counter,
  /** Resident memory integrated over CPU time, in MiB times microseconds. */
  residentMibUs: counter,
  /** Its virtual memory over time, in MiB times microseconds. */
  virtualMibUs: counter,
  /** The most resident memory that it had, in KiB. */
  maxResidentKib: number64(),
  /** The most virtual memory that it had, in KiB. */
  maxVirtualKib: number64(),
  /** The bytes that passed through `read` and its kin. The kernel rounds this and the next six down to a multiple of 1,024. */
  readChars: counter,
  /** The bytes that it passed to writing system calls. */
  writeChars: counter,
  /** The number of its reading system calls. */
  readSyscalls: counter,
  /** The number of its writing system calls. */
  writeSyscalls: counter,
  /** The bytes that were fetched from storage. */
  readBytes: counter,
  /** The bytes that it caused to be written to storage. */
  writeBytes: counter,
  /** The bytes whose writing it cancelled, as by truncating a file. */
  cancelledWriteBytes: counter,
  /** How often it gave up the processor. */
  voluntarySwitches: counter,
  /** How often it was preempted. */
  involuntarySwitches: counter,
  /** `userUs`, scaled to the processor's frequency. */
  userScaledUs: counter,
  /** `systemUs`, scaled to the processor's frequency. */
  systemScaledUs: counter,
  /** `cpuRunRealNs`, scaled to the processor's frequency. */
  cpuScaledRunRealNs: counter,
  /** How often it waited for memory to be reclaimed. */
  freepagesCount: counter,
  /** The nanoseconds that it waited for memory to be reclaimed. */
  freepagesDelayNs: counter,
  /** How often it waited for a page that was evicted while in use. */
  thrashingCount: counter,
  /** The nanoseconds that it waited for such pages. */
  thrashingDelayNs: counter,
  /** When the task started, in milliseconds since 1970, to the second. */
  startTime: seconds,
  /** How often it waited for memory to be compacted. */
  compactCount: counter,
  /** The nanoseconds that it waited for memory to be compacted. */
  compactDelayNs: counter,
  /** The id of its process. */
  tgid: u32,
  /** The microseconds since its process began. */
  groupElapsedUs: aligned(counter),
  /** The device number of its program's file. */
  exeDevice: number64(),
  /** The inode of its program's file. */
  exeInode: convert(u64, { read: (inode) => String(inode), write: (text: string) => BigInt(text) }),
  /** How often it waited for a copy on write. */
  wpcopyCount: counter,
  /** The nanoseconds that it waited for copies on write. */
  wpcopyDelayNs: counter,
  /** How often interrupts delayed it. */
  irqCount: counter,
  /** The nanoseconds by which interrupts delayed it. */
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
