/** The servers, browsers and pages of this test file: each has `close()`, some have `report()`. */
export const resources = new Set();
