declare module 'snappyjs' {
  const snappy: { uncompress(compressed: Buffer, lengthMax?: number): Buffer };
  export default snappy;
}
