package inject

import (
	"bufio"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
)

// A coding is a Content-Encoding. A page leaves in the one that it came in. The zero value is none.
type coding struct {
	decode   func(*bufio.Reader) (io.Reader, error)
	encoders *sync.Pool
}

type encoder interface {
	io.WriteCloser
	Flush() error
	Reset(io.Writer)
}

// An encoder holds about a megabyte, so each is used again.
var (
	gzipEncoders = sync.Pool{New: func() any { return gzip.NewWriter(nil) }}
	zlibEncoders = sync.Pool{New: func() any { return zlib.NewWriter(nil) }}
)

func codingOf(h http.Header) (c coding, known bool) {
	switch strings.ToLower(strings.Join(h["Content-Encoding"], ",")) {
	case "", "identity":
		return coding{}, true
	case "gzip", "x-gzip":
		return coding{func(r *bufio.Reader) (io.Reader, error) { return gzip.NewReader(r) }, &gzipEncoders}, true
	case "deflate":
		return coding{inflate, &zlibEncoders}, true
	}
	return coding{}, false
}

// inflate also takes "deflate" without zlib's wrapper, as browsers do.
func inflate(r *bufio.Reader) (io.Reader, error) {
	if head, _ := r.Peek(2); len(head) == 2 && head[0]&0x0f == 8 && (int(head[0])<<8|int(head[1]))%31 == 0 {
		return zlib.NewReader(r)
	}
	return flate.NewReader(r), nil
}

func (c coding) rewrite(w io.Writer, r io.Reader, e element) (added bool, err error) {
	if c.decode == nil {
		return addElement(w, r, e)
	}
	coded := bufio.NewReader(r)
	if _, err := coded.Peek(1); errors.Is(err, io.EOF) {
		return false, nil
	}
	page, err := c.decode(coded)
	if err != nil {
		return false, err
	}
	// The encoder writes in small pieces, each of which would become a packet.
	out, enc := bufio.NewWriterSize(w, 16<<10), c.encoders.Get().(encoder)
	defer c.encoders.Put(enc)
	enc.Reset(out)
	if added, err = addElement(flushing{enc, out}, page, e); err != nil {
		return false, err
	}
	return added, errors.Join(enc.Close(), out.Flush())
}

// flushing sends each write on at once, so that a streamed page stays one.
type flushing struct {
	encoder encoder
	out     *bufio.Writer
}

func (f flushing) Write(p []byte) (int, error) {
	n, err := f.encoder.Write(p)
	return n, errors.Join(err, f.encoder.Flush(), f.out.Flush())
}
