// asm-generic/errno.h. libuv's own table lacks many of these, and calls EOPNOTSUPP by another name.
import { getSystemErrorMap } from 'node:util';
import { numbered } from '../codec/internal';

export const ERRNO = numbered(`
  EPERM=1 ENOENT ESRCH EINTR EIO ENXIO E2BIG ENOEXEC EBADF ECHILD EAGAIN ENOMEM EACCES EFAULT ENOTBLK EBUSY EEXIST EXDEV
  ENODEV ENOTDIR EISDIR EINVAL ENFILE EMFILE ENOTTY ETXTBSY EFBIG ENOSPC ESPIPE EROFS EMLINK EPIPE EDOM ERANGE EDEADLK
  ENAMETOOLONG ENOLCK ENOSYS ENOTEMPTY ELOOP ENOMSG=42 EIDRM ECHRNG EL2NSYNC EL3HLT EL3RST ELNRNG EUNATCH ENOCSI EL2HLT
  EBADE EBADR EXFULL ENOANO EBADRQC EBADSLT EBFONT=59 ENOSTR ENODATA ETIME ENOSR ENONET ENOPKG EREMOTE ENOLINK EADV
  ESRMNT ECOMM EPROTO EMULTIHOP EDOTDOT EBADMSG EOVERFLOW ENOTUNIQ EBADFD EREMCHG ELIBACC ELIBBAD ELIBSCN ELIBMAX
  ELIBEXEC EILSEQ ERESTART ESTRPIPE EUSERS ENOTSOCK EDESTADDRREQ EMSGSIZE EPROTOTYPE ENOPROTOOPT EPROTONOSUPPORT
  ESOCKTNOSUPPORT EOPNOTSUPP EPFNOSUPPORT EAFNOSUPPORT EADDRINUSE EADDRNOTAVAIL ENETDOWN ENETUNREACH ENETRESET
  ECONNABORTED ECONNRESET ENOBUFS EISCONN ENOTCONN ESHUTDOWN ETOOMANYREFS ETIMEDOUT ECONNREFUSED EHOSTDOWN EHOSTUNREACH
  EALREADY EINPROGRESS ESTALE EUCLEAN ENOTNAM ENAVAIL EISNAM EREMOTEIO EDQUOT ENOMEDIUM EMEDIUMTYPE ECANCELED ENOKEY
  EKEYEXPIRED EKEYREVOKED EKEYREJECTED EOWNERDEAD ENOTRECOVERABLE ERFKILL EHWPOISON
`);

// Internal to the kernel, yet drivers let it out.
const ENOTSUPP = 524;

let codes: Map<number, string> | undefined;
let texts: Map<string, string> | undefined;

/** The name of a negative errno. */
export function codeOf(errno: number): string {
  codes ??= new Map(Object.entries({ ...ERRNO, ENOTSUPP }).map(([code, number]) => [-number, code]));
  return codes.get(errno) ?? `E${-errno}`;
}

/** A few words on a negative errno. */
export function textOf(errno: number): string {
  texts ??= new Map([
    ...getSystemErrorMap().values(),
    ['EEXIST', 'already exists'],
    ['ENOENT', 'no such object'],
    ['ESRCH', 'no such object'],
    ['EOPNOTSUPP', 'operation not supported'],
    ['ENOTSUPP', 'operation not supported'],
  ]);
  return texts.get(codeOf(errno)) ?? `error ${-errno}`;
}

/** A failed system call, shaped as Node's own are. */
export interface SystemError extends Error {
  code: string;
  errno: number;
  syscall: string;
  /** The likely cause or cure. */
  hint?: string;
}

export function systemError(syscall: string, errno: number, hint?: string): SystemError {
  const code = codeOf(errno);
  const error = new Error(`${syscall}: ${code}: ${textOf(errno)}${hint === undefined ? '' : ` (${hint})`}`);
  return Object.assign(error, { code, errno, syscall, hint });
}
