// linux/taskstats.h, linux/acct.h
import { numbered } from '../../codec/internal';

export const TS_COMM_LEN = 32;
export const TASKSTATS_CMD = numbered('GET=1 NEW');
export const TASKSTATS_CMD_ATTR = numbered('PID=1 TGID');
export const TASKSTATS_TYPE = numbered('PID=1 TGID STATS AGGR_PID AGGR_TGID NULL');

export const AFORK = 0x01;
export const ASU = 0x02;
export const ACORE = 0x08;
export const AXSIG = 0x10;
export const AGROUP = 0x20;
