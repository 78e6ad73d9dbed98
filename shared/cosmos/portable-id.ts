// A request for one document has the id in its URL. The service stores some ids that a URL cannot hold.

/** From the id encoding tests of the .NET SDK in gateway mode. A URL also takes `.` and `..` for steps of its path. */
const NOT_PORTABLE = /[%/\\?#\t\r\n]| $|^\.\.?$/;

/** Whether every SDK can read, replace and delete a document by this id. */
export function isPortableId(id: string): boolean {
  return !NOT_PORTABLE.test(id);
}
