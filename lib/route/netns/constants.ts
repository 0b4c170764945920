// linux/net_namespace.h
import { numbered } from '../../codec/numbered';

export const NETNSA = numbered('NONE NSID PID FD');
