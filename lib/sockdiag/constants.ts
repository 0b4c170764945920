// linux/sock_diag.h, linux/inet_diag.h, linux/unix_diag.h, linux/tcp.h, linux/in.h
import { numbered } from '../codec/internal';

export const SOCK = { DIAG_BY_FAMILY: 20, DESTROY: 21, STREAM: 1, DGRAM: 2, SEQPACKET: 5 } as const;
export const IPPROTO = numbered('TCP=6 UDP=17 SCTP=132 UDPLITE=136');

export const INET_DIAG = numbered(`
  NONE MEMINFO INFO VEGASINFO CONG TOS TCLASS SKMEMINFO SHUTDOWN DCTCPINFO PROTOCOL SKV6ONLY LOCALS PEERS PAD MARK BBRINFO
  CLASS_ID MD5SIG ULP_INFO SK_BPF_STORAGES CGROUP_ID SOCKOPT
`);
export const INET_DIAG_REQ = numbered('NONE BYTECODE');
export const INET_DIAG_BC = numbered('NOP JMP S_GE S_LE D_GE D_LE');

export const UNIX_DIAG = numbered('NAME VFS PEER ICONS RQLEN MEMINFO SHUTDOWN UID');
export const UDIAG_SHOW = numbered('NAME=0x1 VFS=0x2 PEER=0x4 ICONS=0x8 RQLEN=0x10 MEMINFO=0x20 UID=0x40');

export const TCPI_OPT = numbered('TIMESTAMPS=1 SACK=2 WSCALE=4 ECN=8 ECN_SEEN=16 SYN_DATA=32 USEC_TS=64');
export const TCP_CA = numbered('Open Disorder CWR Recovery Loss');
