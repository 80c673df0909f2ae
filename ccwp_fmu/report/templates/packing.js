/* Reads the series that packing.py wrote, which describes their form. */
const DIGITS = new Uint8Array(128);
[..."ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"].forEach((letter, digit) => (DIGITS[letter.charCodeAt(0)] = digit));
const SCALES = [1e9, 1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10]; // of each decade from 1e-6 on

function unpack(text, count, meaning) {
  let place = 0;
  const next = () => {
    let plain = 0;
    for (let weight = 1, digit = 32; digit >= 32; weight *= 32) plain += weight * ((digit = DIGITS[text.charCodeAt(place++)]) % 32);
    return plain % 2 ? (1 - plain) / 2 : plain / 2;
  };
  const values = new Float64Array(count);
  for (let filled = 0, number = 0; filled < count; ) {
    const change = next();
    const value = meaning((number += change));
    for (let left = change ? 1 : next(); left > 0; left--) values[filled++] = value;
  }
  return values;
}

function unpackTimes(text, count) {
  let sum = 0;
  return unpack(text, count, Number).map((length) => (sum += length) / 1000);
}

const unpackValues = (text, count) =>
  unpack(text, count, (number) => {
    if (number === 0 || number === 1) return number ? NaN : 0;
    const decade = Math.min(Math.floor((Math.abs(number) - 2) / 9000), SCALES.length - 1);
    return (Math.sign(number) * (Math.abs(number) + 998 - 9000 * decade)) / SCALES[decade];
  });
