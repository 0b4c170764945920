// What the layers above use of this folder, beyond its public names.
export { acknowledgement, asksForDump, doneMessage, encodeMessage, errnoOf, wantsAck } from './answers';
export { closesTransaction, opensTransaction } from './batches';
export { NFNL_MSG } from './constants';
export { errorOf, failureOf, type SerializedError } from './failure';
export { type Delivery, fromKernel, Inbox } from './inbox';
export { wrapChannel } from './wrapper';
