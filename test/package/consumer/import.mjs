import { DecodeError, Genetlink, NetlinkError, Rtnetlink } from 'nlkit';
import { DecodeError as CodecError } from 'nlkit/codec';
import job from './job.cjs';

await job({ DecodeError, Genetlink, NetlinkError, Rtnetlink }, { DecodeError: CodecError });
