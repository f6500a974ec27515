// Package store keeps a run on disk, in run.db: its timelines, injection events
// and fault journal. It also writes a run as CSV and JSON.
//
// # The stored format
//
// Every release opens the stores of all earlier ones; testdata/format1.db.gz
// holds it to that. Format 1 is a bbolt file with three buckets:
//
//	nines    "format"   the format's number, in decimal
//	         "meta"     Meta, as JSON
//	         "mark"     the liveness mark, as JSON: see the type mark
//	journal  component  Entry, as JSON
//	log      1, 2, ...  (8 bytes, big-endian) the records of one commit
//
// bbolt does not check its data pages, so each value but "format" ends with the
// big-endian CRC-32C of what comes before, and the mark counts the keys of the
// journal and the log. The mark is overwritten in place: only changes add to
// the file.
//
// A record is a tag byte and a text, which holds its fields. A text is its
// length, as a uvarint, and its bytes; a time is a varint of nanoseconds of run
// time; a state is a byte (0 unknown, 1 up, 2 down).
//
//	1  component  name, time, state
//	2  service    name, time, state
//	3  point      name, quantity, time, a byte (1 if known), IEEE 754 big-endian
//	4  event      component, action, planned, sent, confirmed, outcome, detail
//	5  gap        from, to
//
// Replaying the records in order through Timeline.Set and Series.Set gives the
// history. Time in a gap is unknown, and the mark ends the observation.
//
// The file undo.journal repeats Meta and the journal; see JournalName.
//
// Format 2 is format 1 for a survey: Meta.Survey is set, and the events are trials,
// which a reader of format 1 would take for a random run. Runs are still format 1.
//
// A reader passes over JSON keys, tags and trailing fields that it does not
// know. So an addition that an old reader may safely ignore keeps the format's
// number, and any other raises it.
package store
