{{ config(materialized='materialized_view', indexes=[{'columns': ['park', 'species'], 'unique': true}]) }}

select park, species, prob() as chance
from {{ ref('located') }}
group by park, species
