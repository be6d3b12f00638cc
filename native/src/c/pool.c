/* The arrays that a call makes, newest first. The elements follow this header. */
typedef struct lmd_block {
    struct lmd_block *next;
    int64_t length, room;
} lmd_block;

static inline void *lmd_allocate(lmd_block **pool, int64_t length, size_t size) {
    if ((uint64_t)length > (PTRDIFF_MAX - sizeof(lmd_block)) / size) return NULL;
    lmd_block *block = malloc(sizeof(lmd_block) + (size_t)length * size);
    if (!block) return NULL;
    *block = (lmd_block){*pool, length, length};
    *pool = block;
    return block + 1;
}

static void lmd_free(lmd_block *block) {
    while (block) {
        lmd_block *next = block->next;
        free(block);
        block = next;
    }
}
