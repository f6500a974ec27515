package store

import (
	"encoding/binary"
	"errors"
	"math"
	"time"

	"github.com/nines/nines/history"
)

// The tags of the log's records.
const (
	tagComponent byte = 1 + iota
	tagService
	tagPoint
	tagEvent
	tagGap
)

// fields is the body of a record being written.
type fields []byte

func (f fields) text(s string) fields {
	return append(binary.AppendUvarint(f, uint64(len(s))), s...)
}

func (f fields) time(at time.Duration) fields { return binary.AppendVarint(f, int64(at)) }

func appendRecord(log []byte, tag byte, body fields) []byte {
	return append(binary.AppendUvarint(append(log, tag), uint64(len(body))), body...)
}

func appendChange(log []byte, tag byte, name string, change history.Change) []byte {
	return appendRecord(log, tag, append(fields{}.text(name).time(change.At), byte(change.State)))
}

func appendPoint(log []byte, key seriesKey, point history.Point) []byte {
	var known byte
	if point.Known {
		known = 1
	}
	body := append(fields{}.text(key.name).text(key.quantity).time(point.At), known)
	return appendRecord(log, tagPoint, binary.BigEndian.AppendUint64(body, math.Float64bits(point.Value)))
}

func appendEvent(log []byte, e history.Event) []byte {
	return appendRecord(log, tagEvent, fields{}.text(e.Component).text(string(e.Action)).
		time(e.Planned).time(e.Sent).time(e.Confirmed).text(string(e.Outcome)).text(e.Detail))
}

func appendGap(log []byte, gap history.Span) []byte {
	return appendRecord(log, tagGap, fields{}.time(gap.From).time(gap.To))
}

// cursor reads fields. Once it meets a bad one it is spoilt, and returns zeros.
type cursor struct {
	rest   []byte
	spoilt bool
}

func (c *cursor) take(n uint64) []byte {
	if c.spoilt = c.spoilt || n > uint64(len(c.rest)); c.spoilt {
		return make([]byte, min(n, 8))
	}
	taken := c.rest[:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *cursor) skipVarint(size int) {
	c.spoilt = c.spoilt || size <= 0
	c.take(uint64(max(size, 0)))
}

func (c *cursor) bytes() []byte {
	length, size := binary.Uvarint(c.rest)
	c.skipVarint(size)
	return c.take(length)
}

func (c *cursor) text() string { return string(c.bytes()) }

func (c *cursor) time() time.Duration {
	at, size := binary.Varint(c.rest)
	c.skipVarint(size)
	return time.Duration(at)
}

func (c *cursor) state() history.State {
	state := history.State(c.take(1)[0])
	c.spoilt = c.spoilt || state > history.Down
	return state
}

// replay applies the records of one commit.
func (l *ledger) replay(log []byte) error {
	for records := (cursor{rest: log}); len(records.rest) > 0; {
		tag := records.take(1)[0]
		body := cursor{rest: records.bytes()}
		switch tag {
		case tagComponent, tagService:
			l.timeline(tag, body.text()).Set(body.time(), body.state())
		case tagPoint:
			series := l.quantity(seriesKey{body.text(), body.text()})
			at, known := body.time(), body.take(1)[0] == 1
			series.Set(history.Point{At: at, Value: math.Float64frombits(binary.BigEndian.Uint64(body.take(8))), Known: known})
		case tagEvent:
			l.events = append(l.events, history.Event{
				Component: body.text(), Action: history.Action(body.text()),
				Planned: body.time(), Sent: body.time(), Confirmed: body.time(),
				Outcome: history.Outcome(body.text()), Detail: body.text(),
			})
		case tagGap:
			l.gaps = append(l.gaps, history.Span{From: body.time(), To: body.time()})
		}
		if records.spoilt || body.spoilt {
			return errors.New("a record is malformed")
		}
	}
	return nil
}
