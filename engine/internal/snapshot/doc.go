// Package snapshot writes and reads an engine's state. docs/snapshots.md lists the formats and describes a file's
// framing, and this comment specifies the body.
//
// A delta is all changes from a request's mark to the present, and a snapshot is all changes from the empty engine.
// So one writer and one reader serve both. A request that has freed old values has renumbered the others, which a
// delta cannot express. A whole snapshot then takes the place of its delta, and replaces the session when it is applied.
//
// # Terms
//
//   - A cell is the number that stands for one value in a row or a container.
//   - A key is the arguments of a row, as opposed to its output.
//   - An epoch is a reading of the database's logical clock. Each row carries the epoch in which it was added or last changed.
//   - A watermark is the epoch in which a rule last ran. It tells semi-naive evaluation which rows are new to that rule.
//   - A push level is a state that push has saved, and to which pop can return.
//   - A stretch is the changes from one push level to the next, or from the last one to the present.
//   - A target is the table or primitive that a function value calls.
//
// # The body
//
// The body is a sequence of unsigned numbers in LEB128 encoding. A flag is 0 or 1. A string is a length and that many
// bytes. A list is a count and that many items. A table list is a series of items that each start with a table's number
// plus one, and a 0 ends it.
//
// With the feature withAdditions, the body starts with a list of the extensions that its declarations use. Each is a name
// and a signature. A primitive's signature is a string such as "i64 i64 -> i64", and a sort's is the empty string. An engine
// that lacks one of them refuses the file as unsupported. Three parts follow in every format:
//
//  1. In a snapshot, three flags for the language settings: dialect 3, naive evaluation, and strict mode. In a delta, how
//     many of the session's push levels the request kept. If the session has more, the request popped them, and the
//     changes apply to the state that the lowest popped level had saved.
//  2. The stretches that lead from an empty session to the saved one or, in a delta, those that the request added.
//  3. A list with the statistics of each rule: its number, its matches, and its time in nanoseconds. A delta lists only
//     the rules that ran.
//
// A session that has never used push has one stretch. Each stretch has these parts:
//
//  1. The number of classes, and the epoch, at its start.
//  2. The new base values, as five lists. An i64 is in two's complement, an f64 is its bits, and a string is as above. A
//     BigInt is a flag that says whether it is negative, and its magnitude as a big-endian string. A fraction is two
//     BigInts, its numerator and its denominator.
//  3. The new declarations.
//  4. How many classes and how many epochs the stretch adds.
//  5. A list of the new containers. Each is a sort and a list of cells.
//  6. Two table lists with the keys of rows that existed before the stretch: first those that it subsumed, and then those
//     that it removed. A row that changed is recorded as removed here, and as new in the next part.
//  7. A table list of the new rows, in which each table has a list of its rows in order. A row starts with one number,
//     which is twice the difference between its epoch and that of the previous row, plus 1 if the row is subsumed. For a
//     table's first row, the difference is from the start of the stretch. The cells of the row's key and output follow.
//  8. A list of the watermarks that changed. Each is a rule and an epoch. With withHistory, the stretch's part of the
//     history follows.
//  9. A flag that says whether the schedulers changed. If they did, a list of all of them follows. Each has its name, match
//     limit, ban length and node limit. With withAdditions, a flag for :hold-matches comes next. Last is a list with an item
//     for each rule: how often the rule has been banned, and how many iterations it still has to wait. The limits that
//     set-option sets are saved as a scheduler named "limits of set-option".
//  10. The count of the push command that ends the stretch, or 0 if it is the last stretch.
//
// The union-find is not stored, because between commands no row refers to a class that has been merged into another.
//
// # Cells
//
// Sorts, tables, rules, classes, containers, targets and each kind of base value are numbered separately, from 0, in the
// order in which they were added. The first sorts are always Unit, bool, i64, f64, String, BigInt, BigRat and Rational.
// A relation also adds a sort for its output, and a constructor with dynamic costs also adds a table for those costs.
//
// A cell holds the number of its value, class or container, except for these sorts:
//
//   - Unit is 0, and a bool is 0 or 1.
//   - An i64 from 0 to 2³¹-1 is itself. Any other is 2³¹ plus its number among the stored i64 values.
//   - A value of a sort written in Go is the number of the string that is its text.
//
// A container is a list of cells:
//
//   - A Vec, Pair or Maybe has its elements.
//   - A Set has its elements, sorted by their cells.
//   - A Map has each key followed by its value, sorted by the keys' cells.
//   - A MultiSet has each element followed by its count as an i64, sorted by the elements' cells.
//   - An UnstableFn has the number of its target, and then the arguments that have already been supplied.
//
// # Declarations
//
// A declaration is stored as the text of its command, because the language stays the same from one release to the next,
// while the compiled form of a rule does not. An import that has run counts as a declaration too, and is not run again on
// loading. Other commands can add things as a side effect, such as a global. Those implicit additions are stored between
// the declarations, so that everything gets its original number when it is loaded.
//
// This part of a stretch starts with a list of the declaring commands. Each item has:
//
//  1. The implicit additions that were made since the previous item.
//  2. A flag, and if it is 1 the name of the command's file. If it is 0, the file is that of the previous item.
//  3. The numbers of lines and of columns that precede the command in its file, and then the command's text.
//  4. With withDialects, a flag. Unless it is present and 1, the text is read as earlier releases read it: 0xFF is a name,
//     and only the last :when counts.
//
// The implicit additions that were made after the last command follow the list. The part ends with the numbers of names,
// sorts, tables, targets, rulesets and rules that must now exist, which the reader checks.
//
// Each group of implicit additions consists of four lists:
//
//  1. Container sorts that were written in place of a sort's name, and sorts written in Go at their first use. Each item
//     is the sort's text, or its name.
//  2. Hidden tables. Each item has the output sort, a kind, and what is listed below for that kind.
//  3. Targets. Each item has the name that is called, the sort of the function value, and a list of the sorts of the
//     arguments already supplied.
//  4. Globals. Each item has a name and a sort.
//
// There are three kinds of hidden table:
//
//   - Kind 0 holds the globals of its output sort. A global's key is its index among all names. Nothing follows the kind.
//   - Kind 1 is the constructor behind an unstable-fresh!. A list of input sorts follows, then a cost, and a flag that says
//     whether it is unextractable.
//   - Kind 2 holds the matches of a banned rule, whose number follows. Its key is the query's registers, as in
//     [types.Trace]. Its output is true if the rule's watermark has passed the match.
//
// # The history
//
// The history is a sequence of 32-bit words, from which proofs are built. A stretch has the number of words that came before
// it, and then a list of its own words, each rotated left by one bit. The words form the records that the type Kind of the
// package history specifies. They are checked when a proof is built from them, and not while they are loaded.
//
// Without withCommands there are no records of the kinds from Text on, and what a command's primitives and lookups gave is
// recorded as a Leaf. A proof from such a history lists a command as an assumption where that may have been another term
// of the same class.
package snapshot
