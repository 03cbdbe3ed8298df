import { connect } from 'node:http2';

/** Calls of gRPC with empty messages, all on one channel. A status of 0 is given as 200. */
export function callOverGrpc(url) {
  const { origin, pathname } = new URL(url);
  const session = connect(origin);
  return ({ id, endpoint, deadlineMs }, signal) =>
    new Promise((resolve, reject) => {
      const stream = session.request(
        {
          ':method': 'POST',
          ':path': `${pathname}/${endpoint}/${id}`,
          'content-type': 'application/grpc',
          te: 'trailers',
          ...(deadlineMs && { 'grpc-timeout': `${deadlineMs}m` }),
        },
        { signal },
      );
      const noteStatus = ({ 'grpc-status': code }) => code && resolve({ status: code === '0' ? 200 : `gRPC ${code}` });
      stream.on('response', noteStatus).on('trailers', noteStatus).on('error', reject);
      stream.on('close', () => reject(new Error('no status'))).resume();
      stream.end(Buffer.alloc(5));
    });
}
