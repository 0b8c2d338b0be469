// The inverse of city/packing.py.

/** A copy of `data` in which each packed array is a typed array, or a list of strings. */
export async function unpack(data) {
  if (data === null || typeof data !== "object") return data;
  if (Array.isArray(data)) return Promise.all(data.map(unpack));
  if (data.packed) return DECODERS[data.packed](await inflate(data.data), data);
  const values = await unpack(Object.values(data));
  return Object.fromEntries(Object.keys(data).map((key, index) => [key, values[index]]));
}

const DECODERS = {
  json: (bytes) => JSON.parse(new TextDecoder().decode(bytes)),
  uint8: (bytes) => bytes,
  float32: (bytes, { divisor }) => divided(new Float32Array(interleave(bytes)), divisor),
  steps(bytes, { columns, divisor }) {
    const values = new Int32Array(interleave(bytes));
    for (let i = 0; i < values.length; i++) {
      const step = (values[i] >>> 1) ^ -(values[i] & 1);
      values[i] = step + (i < columns ? 0 : values[i - columns]);
    }
    return divided(values, divisor);
  },
};

function divided(values, divisor) {
  if (!divisor) return values;
  const quotients = new Float64Array(values);
  for (let i = 0; i < quotients.length; i++) quotients[i] /= divisor;
  return quotients;
}

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** Four planes of bytes as a buffer of four-byte numbers. */
function interleave(planes) {
  const count = planes.length / 4;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < 4; plane++) {
    for (let i = 0; i < count; i++) bytes[4 * i + plane] = planes[plane * count + i];
  }
  return bytes.buffer;
}
