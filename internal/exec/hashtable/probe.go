package hashtable

// home returns the first slot to try for a hash.
func home(hash uint32, size int) int { return int(uint64(hash) * uint64(size) >> 32) }

func next(at, size int) int {
	at++
	if at == size {
		return 0
	}
	return at
}

func slotOf(hash uint32, id int) uint64 { return uint64(hash)<<32 | uint64(id+1) }

// idOf returns the id in a slot, which for an empty one is Miss.
func idOf(slot uint64) int32 { return int32(slot) - 1 }

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

// fetch reads each hash's first slot. With nothing else in the loop, the
// processor waits for many of them at once.
func (t *Table) fetch(hashes []uint32, first *[blockSize]uint64) {
	slots := t.slots
	for i, h := range hashes {
		first[uint8(i)] = slots[home(h, len(slots))]
	}
}

// findByHash gives each row the id of the first key that has its hash.
func (t *Table) findByHash(hashes []uint32, ids []int32) {
	var first [blockSize]uint64
	var pending [blockSize]uint8
	t.fetch(hashes, &first)
	slots, n := t.slots, 0
	ids = ids[:len(hashes)]
	for i, h := range hashes {
		s := first[uint8(i)]
		ids[i] = idOf(s)
		pending[uint8(n)] = uint8(i)
		n += bit(s != 0) & bit(uint32(s>>32) != h)
	}
	for step := 1; n > 0; step++ {
		rows := pending[:n]
		n = 0
		for _, i := range rows {
			h := hashes[i]
			at := home(h, len(slots)) + step
			if at >= len(slots) {
				at -= len(slots)
			}
			s := slots[at]
			ids[i] = idOf(s)
			pending[uint8(n)] = i
			n += bit(s != 0) & bit(uint32(s>>32) != h)
		}
	}
}

// insertByHash inserts a block on the guess that equal hashes mean equal keys.
// If the guess proves wrong, it undoes its work and returns false.
func (t *Table) insertByHash(b block, hashes []uint32, ids []int32) bool {
	var first [blockSize]uint64
	var pending [blockSize]uint8
	t.fetch(hashes, &first)
	n := 0
	ids = ids[:len(hashes)]
	for i, h := range hashes {
		s := first[uint8(i)]
		ids[i] = idOf(s)
		pending[uint8(n)] = uint8(i)
		n += bit(s == 0) | bit(uint32(s>>32) != h)
	}
	var rows [blockSize]int32
	slots, known, added := t.slots, t.n, 0
	for _, i := range pending[:n] {
		h := hashes[i]
		at := home(h, len(slots))
		s := slots[at]
		for bit(s != 0)&bit(uint32(s>>32) != h) != 0 {
			at = next(at, len(slots))
			s = slots[at]
		}
		if s == 0 {
			s = slotOf(h, known+added)
			slots[at] = s
			rows[uint8(added)], first[uint8(added)] = int32(i), uint64(at)
			added++
		}
		ids[i] = idOf(s)
	}
	t.appendKeys(b, rows[:added])
	if t.narrow || added == len(ids) || b.agrees(t.match, ids) {
		return true
	}
	for _, at := range first[:added] {
		slots[at] = 0
	}
	t.truncate(known)
	return false
}

// insertByKey inserts a block row by row, comparing keys as it probes.
func (t *Table) insertByKey(b block, hashes []uint32, ids []int32) {
	for i, h := range hashes {
		at, id := t.seek(b, i, h)
		if id == Miss {
			id, t.slots[at] = int32(t.n), slotOf(h, t.n)
			t.appendKeys(b, []int32{int32(i)})
		}
		ids[i] = id
	}
}

// seek returns the slot and id of row i's key, or the slot where it belongs and Miss.
func (t *Table) seek(b block, i int, hash uint32) (at int, id int32) {
	for at = home(hash, len(t.slots)); ; at = next(at, len(t.slots)) {
		s := t.slots[at]
		if s == 0 || uint32(s>>32) == hash && b.equal(i, t.match, idOf(s)) {
			return at, idOf(s)
		}
	}
}

func (t *Table) appendKeys(b block, rows []int32) {
	if len(rows) == 0 {
		return
	}
	for c, k := range t.keys {
		values := b.values[c].Slice(b.valuesFrom, b.valuesFrom+b.n)
		k.AppendRows(&values, rows)
		if t.match[c] != k {
			t.match[c].AppendRows(b.cols[c], rows)
		}
	}
	t.n += len(rows)
}

func (t *Table) truncate(n int) {
	for c := range t.keys {
		t.keys[c].Truncate(n)
		t.match[c].Truncate(n)
	}
	t.n = n
}
