{{ config(materialized='view') }}

select distinct park, species
from {{ ref('detection') }}
join {{ ref('camera') }} using (camera)
