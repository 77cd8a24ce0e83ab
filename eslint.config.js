const { configs } = require("@eslint/js");

// The page's files are joined into one script, so each uses the names of the others. TypeScript checks those.
module.exports = [
  configs.recommended,
  { languageOptions: { sourceType: "script" }, rules: { "no-undef": "off", "no-unused-vars": ["error", { vars: "local" }] } },
];
