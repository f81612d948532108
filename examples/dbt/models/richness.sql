{{ config(materialized='table', persist_docs={'relation': true, 'columns': true}) }}

select park, expected_count() as species
from {{ ref('located') }}
group by park
