<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="bayer10"/>
  <Parameter name="Most Iterations" type="int" value="130"/>
  <Parameter name="Ranks" type="int" value="2"/>
</ParameterList>
