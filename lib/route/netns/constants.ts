// linux/net_namespace.h
import { numbered } from '../../codec/internal';

export const NETNSA = numbered('NONE NSID PID FD');
